import pytest

from aoi_planner.flight.limits.fence_items import items_of
from aoi_planner.flight.limits.fence_writer import FenceWriter
from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.extensions import extensions
from aoi_planner.mavlink.mission.items import Item
from aoi_planner.mavlink.mission.transfer import FENCE, Outcome, Result
from aoi_planner.mavlink.mission.transfer_slot import TransferSlot
from aoi_planner.px4.mission_store import Px4MissionStore, checksum
from support.bench import STATION
from support.reports import heard, recording_channel
from support.sites import circle

ZONES, OTHERS = (circle(0, 100, 20),), (circle(0, 100, 60),)
FENCE_ID = checksum(items_of(ZONES))


class Script:
    """A fence writer whose vehicle is played by the test."""

    def __init__(self):
        channel, self.sent = recording_channel()
        self.us = channel.settings.own
        self.slot = TransferSlot(channel, Px4MissionStore())
        self.writer = FenceWriter(channel, Px4MissionStore(), self.slot)

    def say(self, message):
        self.slot.receive(heard(message), 0.0)

    def answer(self, code=mav.MAV_MISSION_ACCEPTED):
        self.say(mav.MAVLink_mission_request_int_message(*self.us, 0, FENCE))
        self.say(extensions.MAVLink_mission_ack_message(*self.us, code, FENCE, FENCE_ID))


@pytest.fixture
def script():
    return Script()


def test_a_plan_without_zones_never_clears_the_fence(script):
    assert not script.writer.lacks(())
    script.writer.tick(ZONES, 0.0)
    script.answer()
    script.writer.tick(ZONES, 0.0)
    assert not script.writer.lacks(())


def test_zones_are_written_as_a_fence_and_only_once(script):
    assert script.writer.lacks(ZONES)
    assert script.writer.tick(ZONES, 0.0) is None
    assert script.writer.tick(ZONES, 0.1) is None
    script.answer()
    assert script.writer.tick(ZONES, 0.2) == (ZONES, Result(Outcome.DONE, mission_id=FENCE_ID))
    count, item = script.sent
    assert (count.count, count.mission_type, item.mission_type) == (1, FENCE, FENCE)
    assert [Item.of(item)] == items_of(ZONES)
    assert not script.writer.lacks(ZONES)


def test_zones_that_change_during_an_upload_are_written_after_it(script):
    script.writer.tick(ZONES, 0.0)
    script.answer()
    written, _ = script.writer.tick(OTHERS, 0.1)
    assert written == ZONES
    assert script.writer.lacks(OTHERS)
    assert script.writer.tick(OTHERS, 0.2) is None
    assert script.sent[-1].get_type() == "MISSION_COUNT"


def test_a_fence_that_is_refused_is_still_lacking(script):
    script.writer.tick(ZONES, 0.0)
    script.answer(mav.MAV_MISSION_NO_SPACE)
    _, result = script.writer.tick(ZONES, 0.1)
    assert result.outcome is Outcome.REFUSED
    assert script.writer.lacks(ZONES)


def test_the_fence_waits_for_the_upload_of_a_ground_station(script):
    script.say(mav.MAVLink_mission_request_int_message(*STATION, 0))
    script.writer.tick(ZONES, 0.5)
    assert not script.sent
    script.writer.tick(ZONES, 1.5)
    assert [message.get_type() for message in script.sent] == ["MISSION_COUNT"]

from dataclasses import replace

import pytest

from aoi_planner.core.errors import InputError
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
from support.sites import SERVER, at, circle, plan_for

ZONES, OTHERS = (circle(0, 100, 20),), (circle(0, 100, 60),)
PLAN = plan_for()
FENCE_ID = checksum(items_of(ZONES))


class Script:
    """A fence writer whose vehicle is played by the test."""

    def __init__(self):
        channel, self.sent = recording_channel()
        self.us = channel.settings.own
        self.slot = TransferSlot(channel, Px4MissionStore())
        self.writer = FenceWriter(channel, Px4MissionStore(), self.slot)

    def tick(self, zones, now_s, home=SERVER, held_id=0):
        return self.writer.tick(replace(PLAN, zones=zones), home, held_id, now_s)

    def lacks(self, zones):
        return self.writer.lacks(replace(PLAN, zones=zones))

    def say(self, message):
        self.slot.receive(heard(message), 0.0)

    def answer(self, code=mav.MAV_MISSION_ACCEPTED):
        self.say(mav.MAVLink_mission_request_int_message(*self.us, 0, FENCE))
        self.say(extensions.MAVLink_mission_ack_message(*self.us, code, FENCE, FENCE_ID))


@pytest.fixture
def script():
    return Script()


def test_a_plan_without_zones_never_clears_the_fence(script):
    assert not script.lacks(())
    script.tick(ZONES, 0.0)
    script.answer()
    script.tick(ZONES, 0.0)
    assert not script.lacks(())


def test_zones_are_written_as_a_fence_and_only_once(script):
    assert script.lacks(ZONES)
    assert script.tick(ZONES, 0.0) is None
    assert script.tick(ZONES, 0.1) is None
    script.answer()
    assert script.tick(ZONES, 0.2) == (ZONES, Result(Outcome.DONE, mission_id=FENCE_ID))
    count, item = script.sent
    assert (count.count, count.mission_type, item.mission_type) == (1, FENCE, FENCE)
    assert [Item.of(item)] == items_of(ZONES)
    assert not script.lacks(ZONES)


def test_zones_that_change_during_an_upload_are_written_after_it(script):
    script.tick(ZONES, 0.0)
    script.answer()
    written, _ = script.tick(OTHERS, 0.1)
    assert written == ZONES
    assert script.lacks(OTHERS)
    assert script.tick(OTHERS, 0.2) is None
    assert script.sent[-1].get_type() == "MISSION_COUNT"


def test_a_fence_that_is_refused_is_still_lacking(script):
    script.tick(ZONES, 0.0)
    script.answer(mav.MAV_MISSION_NO_SPACE)
    _, result = script.tick(ZONES, 0.1)
    assert result.outcome is Outcome.REFUSED
    assert script.lacks(ZONES)


def test_the_fence_waits_for_the_upload_of_a_ground_station(script):
    script.say(mav.MAVLink_mission_request_int_message(*STATION, 0))
    script.tick(ZONES, 0.5)
    assert not script.sent
    script.tick(ZONES, 1.5)
    assert [message.get_type() for message in script.sent] == ["MISSION_COUNT"]


def test_nothing_is_written_while_home_is_in_a_zone(script):
    with pytest.raises(InputError, match="home is in the no-fly zone 'circle'"):
        script.tick(ZONES, 0.0, home=at(0, 100))
    assert not script.sent


@pytest.mark.parametrize(("north_m", "is_lacking"), [(0, False), (100, True)])
def test_a_fence_from_before_home_was_known_is_lacking_if_home_violates_it(
    script, north_m, is_lacking
):
    script.tick(ZONES, 0.0, home=None)
    script.answer()
    script.tick(ZONES, 0.1, home=None)
    script.writer.on_home(at(0, north_m))
    assert script.lacks(ZONES) is is_lacking


def test_the_fence_that_the_vehicle_holds_is_sent_in_a_form_that_it_loads_again(script):
    script.tick(ZONES, 0.0, held_id=FENCE_ID)
    script.answer()
    item = Item.of(script.sent[1])
    assert checksum([item]) != FENCE_ID and [item._replace(z=0.0)] == items_of(ZONES)


def test_a_fence_that_was_fitted_to_the_routes_is_written_again_for_other_routes(script):
    zones = tuple(circle(5000, 100 * k, 20) for k in range(70))
    script.tick(zones, 0.0)
    for seq in range(4):
        script.say(mav.MAVLink_mission_request_int_message(*script.us, seq, FENCE))
    stored = checksum(items_of(script.writer._shapes))
    script.say(extensions.MAVLink_mission_ack_message(*script.us, 0, FENCE, stored))
    script.tick(zones, 0.0)
    assert not script.lacks(zones)
    assert script.writer.lacks(replace(plan_for({"far": (3000, 0)}), zones=zones))

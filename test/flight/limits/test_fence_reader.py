import pytest

from aoi_planner.flight.limits.fence_items import items_of
from aoi_planner.flight.limits.fence_reader import FenceReader
from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.extensions import extensions
from aoi_planner.mavlink.mission.transfer import FENCE, NO_MISSION
from aoi_planner.mavlink.mission.transfer_slot import TransferSlot
from aoi_planner.px4.mission_store import Px4MissionStore
from support.bench import STATION
from support.reports import heard, heartbeat, mission_current, recording_channel
from support.sites import box, circle

SMALL, LARGE = items_of([circle(0, 100, 20)]), items_of([circle(0, 100, 60)])


class Script:
    """A fence reader whose vehicle is played by the test."""

    def __init__(self):
        channel, self.sent = recording_channel()
        self.us, self.now_s = channel.settings.own, 100.0
        self.slot = TransferSlot(channel, Px4MissionStore())
        self.reader = FenceReader(channel, self.slot)

    def say(self, message):
        self.slot.receive(message, self.now_s)
        self.reader.receive(message)

    def wait(self, seconds=0.0):
        self.now_s += seconds
        self.slot.tick(self.now_s)
        self.reader.tick(self.now_s)

    def asks_after(self, seconds):
        self.sent.clear()
        self.wait(seconds)
        return ("MISSION_REQUEST_LIST", FENCE) in [
            (message.get_type(), message.mission_type) for message in self.sent
        ]

    def report(self, fence_id):
        self.say(mission_current(0, NO_MISSION, fence_id=fence_id))

    def answer(self, items, fence_id=0):
        count = extensions.MAVLink_mission_count_message(*self.us, len(items), FENCE, fence_id)
        self.say(heard(count))
        for seq, item in enumerate(items):
            self.say(heard(item.message(self.us, seq, False, FENCE)))
        self.wait()

    def refuse(self):
        self.say(heard(mav.MAVLink_mission_ack_message(*self.us, mav.MAV_MISSION_DENIED, FENCE)))
        self.wait()

    def hold(self, items, fence_id):
        self.report(fence_id)
        assert self.asks_after(0)
        self.answer(items, fence_id)

    @property
    def radii_m(self):
        return [zone.radius_m for zone in self.reader.zones]


@pytest.fixture
def script():
    return Script()


def test_a_reported_fence_is_read_once(script):
    script.hold(SMALL, 7)
    assert (script.radii_m, script.reader.fault) == ([20], "")
    script.report(7)
    script.say(heartbeat())
    assert script.reader.is_done(has_waited=False)
    assert not script.asks_after(1000)


def test_a_reported_fence_is_waited_for_however_long_it_takes(script):
    script.report(7)
    assert not script.reader.is_done(has_waited=True)
    script.wait()
    script.wait(5)
    assert not script.reader.is_done(has_waited=True)
    script.answer(SMALL, 7)
    assert script.radii_m == [20]
    assert script.reader.is_done(has_waited=True)


@pytest.mark.parametrize(("items", "fence_id", "radii_m"), [(LARGE, 8, [60]), ([], 0, [])])
def test_a_fence_that_is_changed_or_cleared_is_read_again_at_once(script, items, fence_id, radii_m):
    script.hold(SMALL, 7)
    script.hold(items, fence_id)
    assert script.radii_m == radii_m
    assert script.reader.is_done(has_waited=False)


def test_a_fence_that_changes_while_it_is_read_is_read_again(script):
    script.report(7)
    script.wait()
    script.report(8)
    script.answer(SMALL)
    assert not script.reader.is_done(has_waited=True)
    assert script.asks_after(0)


def test_a_download_without_an_id_is_of_the_fence_that_was_reported(script):
    script.report(7)
    script.wait()
    script.answer(SMALL)
    assert script.reader.is_done(has_waited=False)


def test_a_fence_that_is_read_before_it_is_reported_is_not_read_again(script):
    script.wait()
    script.answer(SMALL, 7)
    assert script.reader.is_done(has_waited=False)
    script.report(7)
    assert not script.asks_after(1000)


def test_without_ids_the_fence_is_read_every_half_minute_and_uploads_wait_meanwhile(script):
    script.say(mission_current(0, total=0))
    script.wait()
    script.answer(SMALL)
    assert script.reader.is_done(has_waited=False)
    assert not script.asks_after(29)
    assert script.asks_after(2)
    assert not script.reader.is_done(has_waited=True)
    script.answer(LARGE)
    assert script.radii_m == [60]


def test_a_vehicle_that_neither_reports_a_fence_nor_answers_is_given_up_on(script):
    script.wait()
    script.wait(3.1)
    assert "no answer" in script.reader.fault
    assert not script.reader.is_done(has_waited=False)
    assert script.reader.is_done(has_waited=True)


def test_a_failed_download_keeps_the_last_fence_and_is_tried_again_after_ten_seconds(script):
    script.hold(SMALL, 7)
    script.report(8)
    script.wait()
    script.refuse()
    assert script.radii_m == [20]
    assert "DENIED" in script.reader.fault
    assert not script.reader.is_done(has_waited=True)
    script.report(8)
    assert not script.asks_after(9)
    assert script.asks_after(2)
    script.answer(LARGE, 8)
    assert (script.radii_m, script.reader.fault) == ([60], "")


def test_a_fence_that_makes_no_sense_is_named_and_not_read_again(script):
    script.hold(items_of([box(0, 0, 50, 50)])[:3], 7)
    assert script.reader.fault == "fence item 0 begins a polygon of 4 corners"
    assert not script.asks_after(1000)


def test_the_download_waits_for_the_upload_of_a_ground_station(script):
    script.say(heard(mav.MAVLink_mission_request_int_message(*STATION, 0)))
    assert not script.asks_after(0.5)
    assert script.asks_after(1)


def test_a_fence_that_we_have_written_is_not_read(script):
    script.hold(SMALL, 7)
    script.reader.assume((circle(0, 100, 60),), 8, 0.0)
    script.report(8)
    assert script.radii_m == [60]
    assert script.reader.is_done(has_waited=False)
    assert not script.asks_after(1000)


def test_a_vehicle_that_never_reports_its_mission_is_taken_to_give_no_ids(script):
    script.wait()
    assert script.reader.fault == ""
    script.answer(SMALL)
    assert script.asks_after(31)


def test_a_fence_that_we_have_written_ends_the_fault_of_the_one_before():
    script = Script()
    script.hold(items_of([box(0, 100, 50, 150)])[:2], fence_id=7)
    assert script.reader.fault
    script.reader.assume((circle(0, 100, 20),), 8, 0.0)
    assert script.reader.fault == ""

import pytest

from aoi_planner.flight.limits.fence_items import items_of
from aoi_planner.flight.limits.reader import VehicleLimitsReader
from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.mission.transfer import FENCE, NO_MISSION
from aoi_planner.mavlink.mission.transfer_slot import TransferSlot
from aoi_planner.px4.autopilot import Px4
from support.reports import heard, mission_current, recording_channel
from support.sites import circle

VALUES = dict.fromkeys(Px4.limit_parameters, 1.0)
ZONES = (circle(0, 100, 20),)
PATIENCE_S = 3.0  # Two reply timeouts.


class Script:
    """A reader that has asked its first questions at time 0, of a vehicle played by the test."""

    def __init__(self):
        channel, self.sent = recording_channel()
        self.us = channel.settings.own
        self.slot = TransferSlot(channel, Px4.mission_store)
        self.reader = VehicleLimitsReader(channel, Px4(), self.slot)
        self.tick(0.0)

    def tick(self, now_s):
        self.slot.tick(now_s)
        self.reader.tick(now_s)

    def say(self, message):
        self.slot.receive(message, 0.0)
        self.reader.receive(message)

    def tell(self, **values):
        for name, value in values.items():
            kind = mav.MAV_PARAM_TYPE_REAL32
            self.say(heard(mav.MAVLink_param_value_message(name.encode(), value, kind, 1, 0)))

    def tell_fence(self, zones=()):
        items = items_of(zones)
        self.say(heard(mav.MAVLink_mission_count_message(*self.us, len(items), FENCE)))
        for seq, item in enumerate(items):
            self.say(heard(item.message(self.us, seq, False, FENCE)))
        self.tick(0.0)


@pytest.fixture
def script():
    return Script()


def test_the_parameters_and_the_fence_are_asked_for_at_once(script):
    names = [m.param_id for m in script.sent if m.get_type() == "PARAM_REQUEST_READ"]
    assert names == list(VALUES)
    assert [m.mission_type for m in script.sent if m.get_type() == "MISSION_REQUEST_LIST"] == [
        FENCE
    ]


def test_a_vehicle_that_tells_everything_is_not_waited_for(script):
    script.tell(**VALUES)
    assert not script.reader.is_done(0.1)
    script.tell_fence()
    assert script.reader.is_done(0.1)
    assert script.reader.warnings(PATIENCE_S + 0.1) == []


def test_the_limits_follow_the_fence_and_each_change_of_a_parameter(script):
    script.tell(GF_MAX_VER_DIST=120)
    script.tell_fence(ZONES)
    limits = script.reader.limits
    assert (limits.max_height_m.value, [zone.radius_m for zone in limits.zones]) == (120, [20])
    script.tell(GF_MAX_VER_DIST=50)
    assert script.reader.limits.max_height_m.value == 50
    assert script.reader.limits.zones == limits.zones


def test_missing_parameters_are_waited_for_and_then_named(script):
    script.tell_fence()
    script.tell(**dict.fromkeys(Px4.limit_parameters[2:], 1.0))
    assert not script.reader.is_done(PATIENCE_S - 0.1)
    assert script.reader.warnings(PATIENCE_S - 0.1) == []
    assert script.reader.is_done(PATIENCE_S + 0.1)
    assert script.reader.warnings(PATIENCE_S + 0.1) == [
        "the vehicle has not told MPC_XY_VEL_MAX, GF_MAX_HOR_DIST"
    ]


def test_a_fence_that_is_not_told_gives_a_warning_and_holds_nothing_up(script):
    script.tell(**VALUES)
    script.tick(PATIENCE_S + 0.1)
    assert script.reader.is_done(PATIENCE_S + 0.1)
    assert script.reader.warnings(PATIENCE_S + 0.1) == [
        "the vehicle's fence is not checked: no answer, with 0 items read"
    ]


def test_a_newly_reported_fence_makes_the_limits_unknown_again(script):
    script.tell(**VALUES)
    script.tell_fence()
    script.say(mission_current(0, NO_MISSION, fence_id=7))
    assert not script.reader.is_done(1000.0)


def test_a_fence_that_we_have_written_counts_at_once(script):
    script.reader.assume_fence(ZONES, 7, 0.0)
    assert script.reader.limits.zones == ZONES

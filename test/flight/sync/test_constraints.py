from dataclasses import replace

import pytest

from aoi_planner.flight.limits.fence_items import items_of
from aoi_planner.flight.sync.constraints import MissionConstraints
from aoi_planner.flight.tracking.progress import Progress
from aoi_planner.flight.tracking.recent_track import RecentTrack
from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.extensions import extensions
from aoi_planner.mavlink.mission.transfer import FENCE
from aoi_planner.mavlink.mission.transfer_slot import TransferSlot
from aoi_planner.model.join import Join
from aoi_planner.px4.autopilot import Px4
from aoi_planner.px4.mission import Px4Mission
from aoi_planner.px4.mission_store import checksum
from support.reports import (
    heard,
    heartbeat,
    home_position,
    position,
    recording_channel,
    telemetry_of,
)
from support.sites import SERVER, SQUARE, at, circle, in_order

PLAN = in_order(SQUARE)
MAST = circle(-100, 0, 20, "mast")
FENCED = replace(PLAN, zones=(MAST,))
WHOLE = Px4Mission(PLAN, 5, SERVER)
REST = Px4Mission(PLAN, 1, SERVER, Join(0), PLAN.routes[0])


def parameter(name, value):
    return heard(mav.MAVLink_param_value_message(name.encode(), value, 9, 1, 0))


class Scene:
    """The constraints of a vehicle that is at the server, unless it has no position."""

    def __init__(self, armed=False, located=True, **settings):
        channel, self.sent = recording_channel(**settings)
        self.own = channel.settings.own
        self.telemetry = telemetry_of(heartbeat(armed=armed))
        self.slot = TransferSlot(channel, Px4.mission_store)
        self.constraints = MissionConstraints(
            channel, Px4(), channel.settings, self.slot, self.telemetry
        )
        if located:
            self.hear(position(0), home_position())

    def hear(self, *messages):
        for message in messages:
            self.telemetry.receive(message, 0.0)
            self.constraints.receive(message)
            self.slot.receive(message, 0.0)

    def progress(self, mission):
        return Progress(mission, 2, self.telemetry, RecentTrack(), lambda *visit: None, 13.0)

    def write_fence(self, answer=mav.MAV_MISSION_ACCEPTED):
        assert self.constraints.write_fence(FENCED, 0.0) is None
        fence_id = checksum(items_of([MAST]))
        self.hear(
            heard(mav.MAVLink_mission_request_int_message(*self.own, 0, FENCE)),
            heard(extensions.MAVLink_mission_ack_message(*self.own, answer, FENCE, fence_id)),
        )
        return self.constraints.write_fence(FENCED, 0.0)

    def warnings(self, plan=PLAN, mission=None, now_s=0.0):
        return self.constraints.warnings(plan, mission and self.progress(mission), now_s)


@pytest.mark.parametrize(
    ("armed", "message", "is_a_change"),
    [
        (False, parameter("GF_MAX_VER_DIST", 50.0), True),
        (True, parameter("GF_MAX_VER_DIST", 50.0), True),
        (False, position(1, east_m=20), True),
        (False, position(1, north_m=20), True),
        (False, position(1, north_m=-1), False),
        (True, position(1, east_m=20), False),
    ],
)
def test_new_limits_and_being_carried_are_changes_but_flying_is_not(armed, message, is_a_change):
    scene = Scene(armed)
    scene.constraints.have_changed()
    scene.hear(message)
    assert scene.constraints.have_changed() is is_a_change
    assert not scene.constraints.have_changed()


def test_finding_its_position_in_flight_is_a_change():
    scene = Scene(armed=True, located=False)
    scene.constraints.have_changed()
    scene.hear(position(0), home_position())
    assert scene.constraints.have_changed()


@pytest.mark.parametrize(
    ("plan", "is_asked_for", "armed", "is_due", "warnings"),
    [
        (FENCED, True, False, True, []),
        (FENCED, True, True, False, ["the fence will be uploaded after the landing"]),
        (FENCED, False, False, False, []),
        (FENCED, False, True, False, []),
        (PLAN, True, False, False, []),
    ],
)
def test_zones_are_written_only_on_request_and_on_the_ground(
    plan, is_asked_for, armed, is_due, warnings
):
    scene = Scene(armed, upload_fence=is_asked_for)
    assert scene.constraints.is_fence_due(plan) is is_due
    assert scene.warnings(plan) == warnings


def test_a_written_fence_counts_at_once_and_is_not_written_again():
    scene = Scene(upload_fence=True)
    assert scene.write_fence() is None
    assert scene.constraints.limits_reader.limits.zones == (MAST,)
    assert not scene.constraints.is_fence_due(FENCED)


def test_a_fence_that_fails_is_reported_and_stays_due():
    scene = Scene(upload_fence=True)
    failure = scene.write_fence(mav.MAV_MISSION_NO_SPACE)
    assert failure.reason.startswith("the fence is not uploaded: the vehicle refused")
    assert scene.constraints.limits_reader.limits.zones == ()
    assert scene.constraints.is_fence_due(FENCED)


@pytest.mark.parametrize("plan", [None, PLAN])
def test_limits_that_the_vehicle_does_not_tell_are_a_warning(plan):
    scene = Scene()
    scene.constraints.limits_reader.tick(0.0)
    (warning,) = scene.warnings(plan, now_s=10.0)
    assert warning.startswith("the vehicle has not told MPC_XY_VEL_MAX")


def test_a_vehicle_that_is_slower_than_the_plan_is_a_warning():
    scene = Scene()
    scene.hear(parameter("MPC_XY_VEL_MAX", 8.0))
    (warning,) = scene.warnings()
    assert "at most 8 m/s" in warning


def test_a_home_that_is_off_the_pad_in_a_fleet_is_a_warning():
    scene = Scene()
    scene.hear(home_position(-25, 0))
    (warning,) = scene.warnings(replace(PLAN, origin=at(-25, 0)))
    assert warning.startswith("its home is not its own point at the server")


def test_a_battery_below_the_reserve_ends_the_flight_with_a_warning():
    scene = Scene(armed=True, battery_reserve_pct=30.0)
    scene.hear(heard(mav.MAVLink_battery_status_message(0, 0, 0, 0, [0] * 10, -1, -1, -1, 29)))
    assert scene.constraints.battery.must_cut_short(scene.progress(WHOLE))
    (warning,) = scene.warnings()
    assert warning.startswith("the battery will not last another loop")


@pytest.mark.parametrize("plan", [None, PLAN])
def test_the_devices_that_a_shortened_flight_leaves_out_are_named(plan):
    mission = replace(REST, given_up=("d", "e", "f"))
    assert Scene(armed=True).warnings(plan, mission) == ["the battery does not reach: d, e, f"]


@pytest.mark.parametrize(
    ("armed", "mission"),
    [
        (True, REST),
        (False, replace(REST, given_up=("c",))),
    ],
    ids=["none is left out", "it has landed"],
)
def test_no_device_is_named_unless_this_flight_leaves_it_out(armed, mission):
    assert Scene(armed).warnings(PLAN, mission) == []

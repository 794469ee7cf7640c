"""The safety rules over real sockets: on the simulated vehicle, and on PX4 with AOI_PX4_DIR."""

from dataclasses import replace

import pytest

from aoi_planner.flight.limits.fence_items import items_of
from aoi_planner.flight.status import RequestKind
from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.mission.items import Item
from aoi_planner.mavlink.mission.transfer import RALLY
from aoi_planner.model.heights import Height, Reference
from aoi_planner.model.vehicle_state import VehicleState
from aoi_planner.px4.mission import Px4Mission
from aoi_planner.sim.commander import HOLD, MISSION
from support.sites import SERVER, at, box, circle, in_order, plan_for

LONG = {"a": (0, 1500), "b": (100, 1500)}
MOVED = {"a": (0, 1500), "b": (150, 1500)}
NEAR = {"a": (0, 60)}


def travel_while_climbing(field, altitude_m):
    """Returns how far the vehicle goes until it is within 2 m of this altitude."""
    start = field.place
    field.until(lambda: field.fix.height_m > altitude_m - 2)
    return abs(field.place - start)


def test_pause_and_continue_hand_the_vehicle_back_and_it_always_climbs_first(field):
    field.fly(in_order(LONG, altitude_m=10))
    field.until(lambda: field.place.imag > 40)
    field.station_mode(HOLD)
    field.reach(VehicleState.YIELDED)
    field.offer(higher := in_order(LONG, altitude_m=30))
    field.run(8)
    assert field.uploads == 0
    field.station_mode(MISSION)
    field.until(lambda: field.status.plan_id == higher.id)
    raised_m = travel_while_climbing(field, 30)
    assert field.states == [VehicleState.FLYING, VehicleState.YIELDED, VehicleState.FLYING]

    assert field.ask(RequestKind.PAUSE) == (True, "holding")
    field.run(8)
    field.load(in_order(LONG, altitude_m=70))
    assert field.ask(RequestKind.START)[0]
    field.load(in_order(MOVED, altitude_m=70))
    assert field.fix.height_m < 55
    resumed_m = travel_while_climbing(field, 70)
    print(f"Travel while climbing: {raised_m:.0f} m from cruise, {resumed_m:.0f} m after a resume")
    assert raised_m < 70 and resumed_m < 20


def test_a_planner_that_starts_anew_does_not_lower_the_vehicle_until_it_is_asked_to(field):
    field.fly(in_order(LONG, altitude_m=25))
    field.until(lambda: field.place.imag > 40)
    field.offer(replace(lower := in_order(MOVED, altitude_m=10), start_up_heights=True))
    field.until(lambda: field.uploads and field.status.plan_id)
    field.until(lambda: field.place.imag > 900)
    print(f"Height after the planner's restart: {field.fix.height_m:.1f} m")
    assert field.fix.height_m == pytest.approx(25, abs=1.5)
    field.load(lower)
    field.until(lambda: field.fix.height_m < 12)


def test_a_rally_point_never_takes_the_closing_return_and_auto_start_never_flies_again(field):
    field.connect(plan := in_order(NEAR, altitude_m=5), laps=1)
    field.await_readiness()
    point = Item(mav.MAV_FRAME_GLOBAL_RELATIVE_ALT_INT, mav.MAV_CMD_NAV_RALLY_POINT, z=5.0)
    field.station_upload([point.at(at(30, 60))], kind=RALLY)
    for rtl_type, cause in ((1, "the mission would land at"), (2, "RTL_TYPE: 2")):
        field.station_set("RTL_TYPE", rtl_type)
        field.run(3)
        success, text = field.ask(RequestKind.START)
        assert not success and cause in text
    field.station_set("RTL_TYPE", 0)
    field.run(3)
    success, text = field.ask(RequestKind.CHECK)
    print(text)
    assert success and "WARN rally points: there are 1" in text
    assert field.ask(RequestKind.START)[0]
    field.reach(VehicleState.READY)
    print(f"Landed {abs(field.place):.1f} m from home")
    assert abs(field.place) < 3

    for site in ({"a": (0, 80)}, NEAR):  # The second bridge finds a mission that is unflown.
        field.connect(None, laps=1)
        replies = field.auto_start()
        field.load(plan := in_order(site, altitude_m=5))
        assert not replies[0][0] and "has landed from a mission of ours" in replies[0][1]
    assert field.ask(RequestKind.START)[0]
    assert field.status.plan_id == plan.id


def test_the_vehicle_enforces_every_shape_of_a_fence_with_a_circle_and_many_corners(field):
    pond = circle(300, 0, 80)
    zones = (
        circle(-100, 0, 20),
        box(-60, -160, 60, -100),
        replace(pond, points=tuple(pond.outline[:-1]), radius_m=0),
    )
    assert len(items_of(zones)) > 64
    field.fly(plan := in_order(LONG, zones=zones, altitude_m=10), upload_fence=True)
    for place in ((-100, 0), (0, -130), (300, 70)):
        field.until(lambda: field.fix.height_m > 9 and field.status.state is VehicleState.FLYING)
        inside = Px4Mission(in_order({"x": place}, altitude_m=10), 1, SERVER)
        field.station_upload(inside.items, 2)
        field.reach(VehicleState.YIELDED)
        field.run(6)
        assert field.speed_mps() < 0.5  # The vehicle has rejected that mission, and holds.
        assert field.ask(RequestKind.START)[0]
        assert field.status.plan_id == plan.id


def test_a_mission_is_guarded_without_its_plan_and_taken_up_when_the_plan_comes(field):
    field.fly(plan := in_order(LONG, altitude_m=10))
    field.until(lambda: field.place.imag > 40)
    field.connect(None)
    field.until(lambda: "only its battery is guarded" in field.status.reason)
    field.load(plan)
    assert (field.status.state, field.uploads) == (VehicleState.FLYING, 0)


def test_a_fence_for_more_zones_than_fit_holds_and_a_climb_waits_beneath_a_shelf(field):
    shelf = replace(box(-300, 60, 300, 260, "shelf"), floor=Height(35, Reference.GROUND))
    zones = (shelf, *(circle(4000, 100 * k, 20) for k in range(70)))
    field.fly(plan_for({"a": (0, 400)}, zones=zones, altitude_m=10), upload_fence=True)
    field.until(lambda: field.place.imag > 70)
    field.offer(higher := plan_for({"a": (0, 400)}, zones=zones, altitude_m=40))
    field.until(lambda: field.place.imag > 260)
    assert field.fix.height_m < 13
    field.until(lambda: field.status.plan_id == higher.id)
    beyond = Px4Mission(in_order({"x": (4000, 0)}, altitude_m=10), 1, SERVER)
    field.station_upload(beyond.items, 2)
    field.reach(VehicleState.YIELDED)
    field.run(15)
    assert field.speed_mps() < 0.5  # The vehicle has rejected that mission, and holds.

from dataclasses import replace

import pytest

from aoi_planner.flight.limits.vehicle_limits import Limit, VehicleLimits
from aoi_planner.model.join import Join
from aoi_planner.model.stop import via
from aoi_planner.px4.mission import Px4Mission
from support.sites import SERVER, SQUARE, at, box, circle, in_order

PLAN = in_order(SQUARE, speed_mps=10, altitude_m=30)
PAD, A, B, C = PLAN.routes[0].stops
WEST = at(-200, 0)
IN_THE_ZONE = "in the no-fly zone 'circle'"
ONTO = f"the way from the vehicle to the route runs {IN_THE_ZONE}"
BACK = f"the way home from the server runs {IN_THE_ZONE}"


def with_stops(*stops):
    return replace(PLAN, routes=(replace(PLAN.routes[0], stops=stops),))


def mast_at(east_m, north_m):
    return VehicleLimits(zones=(circle(east_m, north_m, 10),))


def within(distance_m):
    return VehicleLimits(max_distance_m=Limit(distance_m, "REACH"))


def test_a_vehicle_without_limits_takes_anything():
    limits = VehicleLimits()
    assert limits.objection(PLAN, SERVER) is None
    assert limits.join_objection(Px4Mission(PLAN, 5, SERVER), WEST, WEST) is None
    assert list(limits.warnings(PLAN)) == []


@pytest.mark.parametrize(
    ("stop_m", "ceiling_m", "highest_m"),
    [(None, 29, 30), (None, 30, 30), (55, 50, 55), (10, 25, 30)],
)
def test_the_highest_point_must_be_below_the_ceiling(stop_m, ceiling_m, highest_m):
    plan = with_stops(PAD, replace(A, altitude_m=stop_m))
    assert VehicleLimits(max_height_m=Limit(ceiling_m, "TOP")).objection(plan, SERVER) == (
        f"an altitude of {highest_m} m is not below the vehicle's fence at {ceiling_m} m (TOP)"
    )
    assert VehicleLimits(max_height_m=Limit(highest_m + 1, "TOP")).objection(plan, SERVER) is None


def test_a_stop_in_a_zone_is_named():
    assert mast_at(150, 200).objection(PLAN, SERVER) == f"'b' is {IN_THE_ZONE} of the vehicle"


def test_the_corner_of_a_detour_is_named_by_its_position():
    objection = mast_at(-200, 0).objection(with_stops(PAD, via(WEST), A), SERVER)
    assert objection == f"the waypoint at {WEST} is {IN_THE_ZONE} of the vehicle"


@pytest.mark.parametrize(
    ("mast", "leg"),
    [((0, 100), "'server' to 'a'"), ((75, 200), "'a' to 'b'"), ((75, 0), "'c' to 'server'")],
)
def test_a_leg_through_a_zone_is_named(mast, leg):
    assert mast_at(*mast).objection(PLAN, SERVER) == f"the leg from {leg} runs {IN_THE_ZONE}"


def test_a_route_may_go_round_a_zone_inside_a_boundary():
    zones = (circle(75, 100, 70), box(-10, -10, 160, 210, inclusion=True))
    assert VehicleLimits(zones=zones).objection(PLAN, SERVER) is None


def test_the_greatest_distance_is_measured_from_home():
    outside = "'b' is outside the boundary 'REACH' of the vehicle"
    assert within(251).objection(PLAN, SERVER) is None
    assert within(249).objection(PLAN, SERVER) == outside
    assert within(251).objection(PLAN, at(-20, 0)) == outside


def test_the_greatest_distance_is_not_checked_without_a_home():
    assert within(10).objection(PLAN, None) is None


def test_a_distance_as_great_as_the_earth_is_no_limit():
    assert within(1e9).objection(PLAN, SERVER) is None


def test_the_way_from_the_takeoff_to_the_first_stop_is_checked():
    straight = Px4Mission(PLAN, 5, WEST)
    detour = replace(straight, way_in=(via(at(-200, 200)),))
    assert mast_at(-100, 100).join_objection(straight, WEST, SERVER) == ONTO
    assert mast_at(-100, 100).join_objection(detour, WEST, SERVER) is None
    assert mast_at(-100, 200).join_objection(detour, WEST, SERVER) == ONTO


def test_the_way_to_a_join_is_checked_along_its_lead_in():
    here, straight = at(350, 0), Px4Mission(PLAN, 5, SERVER, Join(2))
    detour = replace(straight, join=Join(2, (via(at(350, 200)),)))
    assert mast_at(250, 0).join_objection(straight, here, SERVER) == ONTO
    assert mast_at(250, 0).join_objection(detour, here, SERVER) is None
    assert mast_at(250, 100).join_objection(detour, here, SERVER) == ONTO


def test_a_short_cut_that_the_plan_does_not_have_is_checked():
    whole = Px4Mission(PLAN, 1, SERVER, Join(0))
    short = replace(whole, part=with_stops(PAD, A, B).routes[0])
    assert mast_at(75, 100).join_objection(whole, at(0, 100), SERVER) is None
    assert mast_at(75, 100).join_objection(short, at(0, 100), SERVER) == ONTO


def test_a_zone_on_the_cycle_is_not_blamed_on_the_way_to_it():
    assert mast_at(75, 200).join_objection(Px4Mission(PLAN, 5, SERVER), SERVER, SERVER) is None


def test_the_way_home_is_checked_along_its_detour():
    straight = Px4Mission(PLAN, 5, SERVER)
    detour = replace(straight, way_home=(via(at(0, -200)),))
    assert mast_at(-100, 0).join_objection(straight, SERVER, WEST) == BACK
    assert mast_at(-100, 0).join_objection(detour, SERVER, WEST) is None
    assert mast_at(-100, -100).join_objection(detour, SERVER, WEST) == BACK


def test_there_is_no_way_home_to_check_without_a_home():
    assert mast_at(-100, 0).join_objection(Px4Mission(PLAN, 5, SERVER), SERVER, None) is None


def test_a_slower_vehicle_is_warned_of_with_what_it_costs():
    assert list(VehicleLimits(top_speed_mps=Limit(8, "SPEED")).warnings(PLAN)) == [
        "the MAI assumes 10 m/s, but the vehicle flies at most 8 m/s (SPEED): "
        "ages will be up to 25% higher"
    ]


@pytest.mark.parametrize("top_speed_mps", [9.9999, 10, 12])
def test_a_vehicle_that_is_fast_enough_but_for_rounding_gives_no_warning(top_speed_mps):
    assert list(VehicleLimits(top_speed_mps=Limit(top_speed_mps, "SPEED")).warnings(PLAN)) == []


def test_a_battery_failsafe_that_is_off_is_warned_of():
    assert list(VehicleLimits(battery_failsafe_off="ACTION is 0").warnings(PLAN)) == [
        "the vehicle only warns of a low battery, and flies on (ACTION is 0)"
    ]

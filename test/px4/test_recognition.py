import math
from dataclasses import replace

import pytest

from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.mission.items import Item
from aoi_planner.model.join import Join
from aoi_planner.model.route import timed
from aoi_planner.model.stop import device_stop, via
from aoi_planner.px4.mission import Px4Mission
from aoi_planner.px4.mission_store import first_difference
from aoi_planner.px4.recognition import recognise
from support.reports import AUTOPILOT, heard
from support.sites import SERVER, SQUARE, at, in_order

PLAN = in_order(SQUARE)
PAD, A, B, C = PLAN.routes[0].stops
D, E = (device_stop([name], at(east_m, -100), 1.0) for name, east_m in (("d", 150), ("e", 50)))
CORNERS = tuple(via(at(-50, north_m)) for north_m in (20, 60, 100, 140))
LANDING = replace(PAD, landing_s=120.0)


def plan_of(*stops, **settings):
    flight = replace(PLAN.flight, **settings)
    route = timed(replace(PLAN.routes[0], stops=stops), flight)
    return replace(PLAN, flight=flight, routes=(route,))


def moved(*stops, east_m=30):
    return [replace(stop, position=stop.position.moved(east_m, 0)) for stop in stops]


def read_back(mission):
    return [Item.of(heard(item.message(AUTOPILOT, 0, False))) for item in mission.items]


def recognised(mission, plan):
    """Return what is made of the mission's items, which must lay out as the same items."""
    items = read_back(mission)
    found = recognise(items, plan)
    assert found is None or first_difference(found.items, items) is None
    return found


def ids(stops):
    return [stop.id for stop in stops]


@pytest.mark.parametrize("laps", [1, 7])
def test_a_mission_of_this_plan_is_recognised_with_its_laps_and_its_takeoff(laps):
    found = recognised(Px4Mission(PLAN, laps, at(3, 4)), PLAN)
    assert found.plan is PLAN
    assert (found.laps, found.join, found.part) == (laps, None, None)
    assert found.takeoff.distance_m(at(3, 4)) < 0.01


@pytest.mark.parametrize("index", [0, 2, 3])
def test_the_detours_and_the_lead_in_are_recognised(index):
    mission = Px4Mission(PLAN, 5, SERVER, Join(index, (C, B)), None, CORNERS[:1], CORNERS[1:3])
    found = recognised(mission, PLAN)
    assert found.plan is PLAN
    assert (len(found.way_in), len(found.way_home)) == (1, 2)
    assert (found.join.index, ids(found.lead_in)) == (index, ["c", "b"])


@pytest.mark.parametrize("laps", [1, 5])
def test_an_earlier_plan_is_recognised_with_the_settings_that_it_was_flown_with(laps):
    earlier = plan_of(PAD, C, B, A, speed_mps=6, altitude_m=70, acceptance_radius_m=5)
    found = recognised(Px4Mission(earlier, laps, SERVER), PLAN)
    assert found.plan.flight == earlier.flight
    assert ids(found.route.stops) == ["server", "c", "b", "a"]
    assert found.cycle_s == pytest.approx(earlier.routes[0].cycle_s)
    assert (found.part is None) is (laps > 1)  # A single lap may be the rest of a flight.


def test_stops_keep_the_holds_that_the_vehicle_has():
    earlier = plan_of(*(replace(stop, hold_s=9.0) for stop in (PAD, A, B, C)))
    found = recognised(Px4Mission(earlier, 5, SERVER), PLAN)
    assert [stop.hold_s for stop in found.cycle] == [9] * 4


@pytest.mark.parametrize("east_m", [0.1, 30])
def test_a_waypoint_that_a_device_has_left_serves_nobody(east_m):
    now = plan_of(PAD, A, *moved(B, east_m=east_m), C)
    assert ids(recognised(Px4Mission(PLAN, 5, SERVER), now).cycle) == ["a", "", "c", "server"]


@pytest.mark.parametrize(
    ("before", "now", "is_ours"),
    [
        pytest.param((A, *moved(B, C)), (A, B, C), True, id="half are in place"),
        pytest.param(moved(A, B, C), (A, B, C), False, id="only the server is in place"),
        pytest.param((A, *moved(B, C, D)), (A, B, C, D), False, id="two of five are in place"),
        pytest.param((A,), (A, B, C, D, E), True, id="many are new"),
        pytest.param((A, B, C, D, E), (A,), True, id="many are gone"),
        pytest.param((A, B, C, D, E), (*CORNERS, A), True, id="a detour is new"),
        pytest.param(
            (*CORNERS, *moved(A, B)), (*CORNERS, A, B), True, id="a detour is still in place"
        ),
    ],
)
def test_the_same_site_has_half_of_its_stops_in_place(before, now, is_ours):
    found = recognised(Px4Mission(plan_of(PAD, *before), 5, SERVER), plan_of(PAD, *now))
    assert (found is not None) == is_ours


def test_a_mission_with_another_server_is_not_ours():
    assert recognised(Px4Mission(plan_of(*moved(PAD), A, B, C), 5, SERVER), PLAN) is None


def test_a_drop_off_and_two_stops_at_one_place_are_told_apart():
    stops = (PAD, A, PAD, B, device_stop(["twin"], B.position, 1.0))
    found = recognised(Px4Mission(plan_of(*stops, speed_mps=6), 5, SERVER), plan_of(*stops))
    assert ids(found.cycle) == ["a", "server", "b", "twin", "server"]


@pytest.mark.parametrize("number", [0, 1])
def test_a_sortie_is_recognised_as_that_part_of_the_plan(number):
    plan = plan_of(LANDING, A, LANDING, B, C, endurance_s=200)
    sortie = plan.routes[0].sorties[number]
    found = recognised(Px4Mission.from_the_pad(plan, sortie, 1), plan)
    assert found.plan is plan
    assert found.part == sortie


@pytest.mark.parametrize(
    ("laps", "route", "is_a_part"),
    [(1, ["server", "a", "b", "c"], True), (2, ["server", "b", "c"], False)],
)
def test_with_an_endurance_a_single_lap_is_not_taken_for_the_whole_route(laps, route, is_a_part):
    plan = plan_of(LANDING, A, B, C, endurance_s=600)
    found = recognised(Px4Mission(plan_of(PAD, B, C), laps, SERVER), plan)
    assert ids(found.cycle) == ["b", "c", "server"]
    assert ids(found.plan.routes[0].stops) == route
    assert (found.part is not None) == is_a_part


@pytest.mark.parametrize(
    ("seq", "change"),
    [
        pytest.param(0, {"command": mav.MAV_CMD_NAV_WAYPOINT}, id="no takeoff"),
        pytest.param(1, {"param2": -1.0}, id="no speed"),
        pytest.param(3, {"z": 12.0}, id="a lower waypoint"),
        pytest.param(3, {"command": mav.MAV_CMD_NAV_LAND}, id="a landing on the way"),
        pytest.param(3, {"x": 2_000_000_000}, id="a latitude beyond the pole"),
        pytest.param(6, {"param1": 0.0}, id="a jump to the takeoff"),
        pytest.param(6, {"param1": 7.0}, id="a jump forwards"),
        pytest.param(6, {"param1": math.nan}, id="a jump to nowhere"),
        pytest.param(6, {"param2": math.inf}, id="a jump without end"),
        pytest.param(7, {"command": mav.MAV_CMD_NAV_LAND}, id="no return"),
    ],
)
def test_a_mission_that_someone_has_edited_is_not_ours(seq, change):
    items = read_back(Px4Mission(PLAN, 5, SERVER))
    items[seq] = items[seq]._replace(**change)
    assert recognise(items, PLAN) is None


def test_a_mission_with_items_missing_or_added_is_not_ours():
    items = read_back(Px4Mission(PLAN, 5, SERVER))
    for other in ([], items[:-1], items[1:], [*items, items[2]]):
        assert recognise(other, PLAN) is None


@pytest.mark.parametrize("east_m", [0.01, 0.04, 0.06])
def test_a_mission_is_recognised_however_little_a_device_has_moved_since(east_m):
    assert recognised(Px4Mission(PLAN, 5, SERVER), plan_of(PAD, A, *moved(B, east_m=east_m), C))


def test_a_mission_whose_first_stop_has_a_height_of_its_own_is_recognised():
    plan = plan_of(PAD, replace(A, altitude_m=55.0), B, C)
    assert recognised(Px4Mission(plan, 5, SERVER), plan).plan is plan

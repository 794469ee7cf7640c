"""A server with a wall to its north, and a device behind that wall."""

import math
import random
from dataclasses import replace

import pytest

from aoi_planner.core.errors import InputError
from aoi_planner.flight.mission.detours import Detours
from aoi_planner.model.join import Join
from aoi_planner.model.plan import Plan
from aoi_planner.model.route import Route
from aoi_planner.model.settings import FlightSettings
from aoi_planner.model.stop import Stop, device_stop, via
from aoi_planner.planning.airspace.visibility_graph import airspace
from support.sites import SERVER, at, box, circle, clearance_m

FLIGHT = FlightSettings(margin_m=8, acceptance_radius_m=2, flight_model="constant-speed")
WALL = box(-50, 100, 150, 200)
SOUTH_WEST, NORTH_WEST, NORTH_EAST = (-60.2, 89.8), (-60.2, 210.2), (160.2, 210.2)
ROUND_THE_WALL_S = (2 * math.hypot(60.2, 89.8) + 120.4) / FLIGHT.speed_mps
HOME = Stop("server", "server", SERVER, 0.0, 3.0)
A, B = device_stop(["a"], at(0, 300), 5.0), device_stop(["b"], at(-40, 300), 7.0)
OUT = [via(at(*SOUTH_WEST)), via(at(*NORTH_WEST))]
CYCLE = [*OUT, A, B, *OUT[::-1], HOME]


def detours_of(*zones, keep_out=(), flight=FLIGHT):
    route = Route("", 0.0, (HOME,), keep_out=keep_out)
    return Detours(Plan("exact", 0.0, 0.0, False, flight, (route,), zones=zones))


def sketch(stops):
    """Returns the id of each stop, or for a via its metres east and north."""
    return [
        stop.id or tuple(round(metres, 2) for metres in SERVER.east_north_m(stop.position))
        for stop in stops
    ]


@pytest.fixture
def detours():
    return detours_of(WALL)


def test_the_fence_is_that_of_the_plan(detours):
    assert detours.fence.broken_by(SERVER, A.position) == WALL


def test_flight_times_have_the_detours_but_not_the_holds(detours):
    assert detours.flights_s(SERVER, [A, HOME]) == pytest.approx([ROUND_THE_WALL_S, 0])


def test_a_flight_to_a_via_takes_as_long_as_to_a_device_because_it_brakes_at_both():
    detours = detours_of(flight=FlightSettings())
    to_hold_s, to_pass_s = detours.flights_s(SERVER, [A, via(A.position)])
    assert to_hold_s == to_pass_s > 34


def test_the_time_through_stops_has_every_leg_and_every_hold(detours):
    assert detours.through_s(B.position, [A, HOME]) == pytest.approx(4 + 5 + ROUND_THE_WALL_S + 3)
    assert detours.through_s(SERVER, []) == 0


def test_the_vias_are_the_corners_on_the_way(detours):
    vias = detours.vias(SERVER, A.position)
    assert sketch(vias) == [SOUTH_WEST, NORTH_WEST]
    assert {(stop.kind, stop.hold_s) for stop in vias} == {("via", 0)}


@pytest.mark.parametrize(("north_m", "vias"), [(89.82, []), (90.0, [(0, 89.79)])])
def test_a_corner_within_centimetres_of_the_end_is_left_out(detours, north_m, vias):
    assert sketch(detours.vias(SERVER, at(0, north_m))) == vias


def test_an_end_that_cannot_be_reached_is_an_error_and_never_a_straight_leg():
    detours = detours_of(WALL, box(-40, -100, 140, 400, inclusion=True))
    with pytest.raises(InputError, match=f"no way from {SERVER} to {A.position}"):
        detours.vias(SERVER, A.position)


def test_a_way_keeps_clear_of_the_pads_of_higher_vehicles():
    pads = (circle(0, 150, 20),)
    way = [SERVER, *(s.position for s in detours_of(keep_out=pads).through(SERVER, [A]))]
    assert min(map(clearance_m, [pads] * len(way), way, way[1:])) > 0


@pytest.mark.parametrize(("north_m", "is_straight"), [(50, True), (95, True), (300, False)])
def test_a_path_is_straight_unless_it_must_go_round_a_zone(detours, north_m, is_straight):
    assert detours.is_straight(SERVER, at(0, north_m)) == is_straight


def test_each_stop_comes_after_the_corners_on_the_way_to_it(detours):
    assert sketch(detours.through(SERVER, [A, B, HOME])) == sketch(CYCLE)


@pytest.mark.parametrize(
    ("here", "index"), [((0, 0), 0), ((-62, 150), 1), ((0, 400), 2)], ids=["both", "one", "none"]
)
@pytest.mark.parametrize("asked", [0, 1, 2])
def test_a_vehicle_joins_at_the_first_of_the_cycles_corners_that_it_needs(
    detours, asked, here, index
):
    assert detours.detoured(Join(asked), at(*here), CYCLE) == Join(index)


def test_corners_that_the_cycle_does_not_have_become_the_lead_in(detours):
    join = detours.detoured(Join(0), at(170, 150), CYCLE)
    assert (join.index, sketch(join.lead_in)) == (2, [NORTH_EAST])


def test_a_lead_in_keeps_its_visits_and_gets_new_corners_for_its_old_ones(detours):
    join = detours.detoured(Join(6, (via(at(500, 500)), B)), at(170, 150), CYCLE)
    assert (join.index, sketch(join.lead_in)) == (4, [NORTH_EAST, "b"])


def test_a_visit_in_the_lead_in_is_never_taken_for_a_corner_of_the_cycle(detours):
    on_the_corner = replace(B, position=at(-60.21, 210.21))
    for join in (Join(3, (A,)), Join(2, (on_the_corner,))):
        assert detours.detoured(join, at(0, 400), CYCLE) == join


def test_a_vehicle_between_two_zones_is_not_led_out_through_one_of_them():
    detours = detours_of(box(-200, 100, 200, 105), box(-200, 120, 200, 140))
    assert not detours.is_straight(at(0, 110), SERVER)
    assert not detours.is_straight(SERVER, at(0, 110))
    assert list(detours.flights_s(at(0, 110), [HOME, A])) == [math.inf, math.inf]
    with pytest.raises(InputError, match="the zones leave no way"):
        detours.vias(at(0, 110), SERVER)


@pytest.mark.parametrize("seed", range(5))
def test_among_many_zones_the_way_is_no_slower_than_the_one_that_knows_them_all(seed):
    noise = random.Random(seed)
    zones = [circle(noise.uniform(-150, 150), noise.uniform(60, 540), 12) for _ in range(25)]
    end = at(noise.uniform(-100, 100), 600)
    whole = airspace(SERVER, FLIGHT, tuple(zones)).times_from_s(SERVER, [end])[0]
    detours = detours_of(*zones)
    way = [SERVER, *(stop.position for stop in detours.vias(SERVER, end)), end]
    assert min(map(clearance_m, [zones] * len(way), way, way[1:])) >= 9.99 and way[2:]
    assert detours.through_s(SERVER, [via(end)]) <= whole + 1e-6

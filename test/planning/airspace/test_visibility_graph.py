"""Paths whose corners can be read off a sketch: each stands 10.2 m off its zone both ways."""

import math
from itertools import pairwise

import numpy as np
import pytest

from aoi_planner.model.flight_time import flight_times_s
from aoi_planner.model.settings import FlightSettings
from aoi_planner.planning.airspace.visibility_graph import Airspace, airspace
from support.sites import SERVER, at, box, circle

FLIGHT = FlightSettings(margin_m=8, acceptance_radius_m=2)
WALL = box(-50, 100, 150, 200)
SOUTH_WEST, NORTH_WEST = (-60.2, 89.8), (-60.2, 210.2)
SOUTH_EAST, NORTH_EAST = (160.2, 89.8), (160.2, 210.2)
FIELD = box(-100, -100, 200, 400, inclusion=True)
PATHS = {
    "in sight": [(0, 0), (200, 50)],
    "round one corner": [(0, 0), SOUTH_WEST, (-80, 200)],
    "round the west": [(0, 0), SOUTH_WEST, NORTH_WEST, (0, 300)],
    "round the east": [(100, 0), SOUTH_EAST, NORTH_EAST, (100, 300)],
    "out of the margin": [(0, 95), (0, 89.79), (100, 80)],
    "out of the zone and round it": [(0, 120), (0, 89.79), SOUTH_WEST, NORTH_WEST, (0, 300)],
    "from margin to margin": [(0, 95), (0, 89.79), (100, 89.79), (100, 95)],
}


def space_of(*zones, keep_out=()):
    return Airspace(SERVER, FLIGHT, zones, keep_out)


def place(point):
    return at(*point)


def corners(space, start, end):
    ways = map(SERVER.east_north_m, space.vias(place(start), place(end)))
    return [(round(east_m, 2), round(north_m, 2)) for east_m, north_m in ways]


def time_s(points):
    """Returns the time to fly straight legs through the points."""
    return sum(float(flight_times_s(math.dist(*leg), FLIGHT)) for leg in pairwise(points))


def test_without_zones_every_leg_is_straight():
    space, points = space_of(), [(0, 0), (0, 300), (40, 0)]
    places = [place(point) for point in points]
    times_s = np.array([[time_s([a, b]) for b in points] for a in points])
    assert space.times_s(places) == pytest.approx(times_s)
    assert space.times_from_s(places[1], places) == pytest.approx(times_s[1])
    assert space.vias(*places[:2]) == []
    assert space.sees(*places[:2])


@pytest.mark.parametrize("name", PATHS)
def test_a_path_takes_the_quickest_way_round_the_margin_in_both_directions(name):
    space, (start, *way, end) = space_of(WALL), PATHS[name]
    assert corners(space, start, end) == way
    assert corners(space, end, start) == way[::-1]


@pytest.mark.parametrize("name", PATHS)
def test_the_time_of_a_path_is_that_of_its_legs_in_both_directions(name):
    space, path = space_of(WALL), PATHS[name]
    start, end = place(path[0]), place(path[-1])
    expected_s = pytest.approx([time_s(path)])
    assert space.times_from_s(start, [end]) == expected_s
    assert space.times_from_s(end, [start]) == expected_s


def test_a_path_winds_between_walls():
    space = space_of(box(-900, 100, 50, 120), box(-50, 200, 900, 220), box(-900, 300, 50, 320))
    way = [(60.2, 89.8), (60.2, 130.2), (-60.2, 189.8), (-60.2, 230.2), (60.2, 289.8)]
    way += [(60.2, 330.2)]
    assert corners(space, (0, 0), (0, 400)) == way
    times_s = space.times_from_s(place((0, 0)), [place((0, 400))])
    assert times_s == pytest.approx([time_s([(0, 0), *way, (0, 400)])])


def test_a_path_takes_the_long_way_rather_than_leave_the_boundary():
    space = space_of(WALL, box(-65, -100, 200, 400, inclusion=True))
    assert corners(space, (0, 0), (0, 300)) == [SOUTH_EAST, NORTH_EAST]


def test_a_boundary_without_corners_leaves_the_legs_inside_it_straight():
    space, leg = space_of(FIELD), [(0, 0), (0, 300)]
    assert corners(space, *leg) == []
    assert space.times_s([place(point) for point in leg])[0, 1] == pytest.approx(time_s(leg))


@pytest.mark.parametrize("others", [[], [circle(100, 0, 5)]], ids=["no corners", "corners"])
def test_a_place_that_is_cut_off_has_no_path_and_an_infinite_time(others):
    space = space_of(FIELD, box(-500, 100, 500, 200), *others)
    start, near, beyond = place((0, 0)), place((0, 50)), place((0, 300))
    assert space.vias(start, beyond) is None
    times_s = space.times_from_s(start, [beyond, near])
    assert times_s == pytest.approx([math.inf, time_s([(0, 0), (0, 50)])])


def test_a_place_in_a_margin_is_no_way_from_itself():
    space, here = space_of(WALL), place((0, 95))
    assert space.vias(here, here) == []
    assert space.times_from_s(here, [here]).tolist() == [0]


def test_no_places_have_no_times():
    assert space_of(WALL).times_from_s(place((0, 0)), []).tolist() == []


@pytest.mark.parametrize(("east_m", "is_clear"), [(19, False), (23, True)])
def test_a_circle_to_keep_out_of_gets_no_margin_and_is_no_part_of_the_fence(east_m, is_clear):
    space = space_of(keep_out=[circle(0, 100, 20)])
    assert (corners(space, (east_m, 0), (east_m, 200)) == []) == is_clear
    assert space.fence.broken_by(at(0, 0), at(0, 200)) is None


def test_the_fence_has_the_zones_without_their_margin():
    fence = space_of(WALL).fence
    assert fence.broken_by(at(-49, 0), at(-49, 300)) == WALL
    assert fence.broken_by(at(-51, 0), at(-51, 300)) is None


@pytest.mark.parametrize(
    ("start", "end", "is_clear"),
    [
        ((-61, 0), (-61, 300), True),
        ((-59, 0), (-59, 300), False),
        ((0, 0), (0, 95), True),
        ((0, 95), (0, 300), False),
    ],
)
def test_a_line_is_clear_if_it_enters_a_margin_only_at_its_ends(start, end, is_clear):
    space = space_of(WALL)
    assert space.sees(place(start), place(end)) == is_clear
    assert space.sees(place(end), place(start)) == is_clear


def test_a_straight_leg_is_timed_whatever_is_in_the_way():
    leg_s = space_of(WALL).leg_s(place((0, 0)), place((0, 300)))
    assert leg_s == pytest.approx(time_s([(0, 0), (0, 300)]))


def test_the_matrix_stays_right_as_places_come_go_and_change_their_order():
    space, south, north, west = space_of(WALL), (0, 0), (0, 300), (-200, 150)
    known_s = {
        frozenset([south, north]): time_s(PATHS["round the west"]),
        frozenset([south, west]): time_s([south, west]),
        frozenset([north, west]): time_s([north, west]),
    }
    for points in ([south, north], [west, north, south], [south, west, north], [north, west]):
        times_s = space.times_s([place(point) for point in points])
        expected_s = [[known_s.get(frozenset([a, b]), 0) for b in points] for a in points]
        assert times_s == pytest.approx(np.array(expected_s))
        times_s.fill(-1)  # The matrix is the caller's to change.


def test_plans_with_the_same_zones_share_one_airspace():
    shared = airspace(SERVER, FLIGHT, (WALL,))
    assert airspace(SERVER, FLIGHT, (box(-50, 100, 150, 200),)) is shared
    assert airspace(SERVER, FLIGHT, (WALL,), (circle(0, 50, 5),)) is not shared

import math
import random

import numpy as np
import pytest
from shapely.geometry import LineString, Point, Polygon

from aoi_planner.model.zones import Zone
from aoi_planner.planning.airspace.obstacles import Obstacles
from support.sites import SERVER, at, box, circle

SQUARE = box(-50, -50, 50, 50)
FIELD = box(-200, -200, 200, 200, inclusion=True)
SKIN_M = 0.2  # How far a corner stands off the margin.


def polygon(points, inclusion=False):
    return Zone("polygon", tuple(at(*point) for point in points), inclusion=inclusion)


def round_points(radius_m, number):
    turns = np.linspace(0, math.tau, number, endpoint=False)
    return radius_m * np.c_[np.cos(turns), np.sin(turns)]


def obstacles_of(*zones, pad_m=10.0):
    return Obstacles(SERVER, [(zone, pad_m) for zone in zones])


def rounded(points):
    return {(round(x, 2), round(y, 2)) for x, y in points.tolist()}


def test_without_zones_there_is_no_corner_and_everything_is_in_sight():
    obstacles = obstacles_of()
    assert len(obstacles.corners) == 0
    assert obstacles.sees(np.zeros(2), round_points(100, 4)).all()


@pytest.mark.parametrize("points", [SQUARE.points, SQUARE.points[::-1]])
def test_the_corners_of_a_polygon_stand_just_outside_its_margin(points):
    corners = obstacles_of(Zone("square", points)).corners
    assert rounded(corners) == {(x, y) for x in (-60.2, 60.2) for y in (-60.2, 60.2)}


def test_each_zone_keeps_its_own_distance():
    corners = Obstacles(SERVER, [(SQUARE, 30.0), (box(200, 0, 300, 10), 0.0)]).corners
    assert {x for x, _ in rounded(corners)} == {-80.2, 80.2, 199.8, 300.2}


def test_zones_that_overlap_are_merged_and_only_their_convex_corners_count():
    corners = obstacles_of(SQUARE, box(0, 0, 100, 100)).corners
    of_the_square = {(-60.2, -60.2), (-60.2, 60.2), (60.2, -60.2)}
    assert rounded(corners) == of_the_square | {(110.2, 110.2), (110.2, -10.2), (-10.2, 110.2)}


def test_the_margin_of_a_sharp_tip_is_cut_off_but_still_kept():
    tip = [(0, 0), (-300, 10), (-300, -10)]
    corners = obstacles_of(polygon(tip)).corners
    assert 10 < corners[:, 0].max() < 20
    assert Polygon(corners).exterior.distance(Polygon(tip)) > 10


def test_a_path_inside_a_boundary_turns_only_where_the_boundary_juts_in():
    bent = polygon([(0, 0), (200, 0), (200, 100), (100, 100), (100, 200), (0, 200)], inclusion=True)
    assert rounded(obstacles_of(bent).corners) == {(89.8, 89.8)}


@pytest.mark.parametrize("zone", [FIELD, circle(0, 0, 100, inclusion=True)])
def test_a_convex_boundary_has_no_corners(zone):
    assert len(obstacles_of(zone).corners) == 0


def test_a_boundary_that_is_smaller_than_its_margin_leaves_no_room():
    obstacles = obstacles_of(circle(0, 0, 4, inclusion=True))
    assert math.hypot(*obstacles.nearest_open(np.zeros(2))) > 4


@pytest.mark.parametrize(("radius_m", "sides"), [(50, 12), (990, 23)])
def test_a_circle_becomes_a_polygon_that_holds_its_margin_and_bulges_little(radius_m, sides):
    corners = obstacles_of(circle(300, -200, radius_m)).corners - (300, -200)
    assert len(corners) == sides
    nearest_m = Polygon(corners).exterior.distance(Point(0, 0))
    assert nearest_m == pytest.approx(radius_m + 10 + SKIN_M)
    assert np.hypot(*corners.T).max() < nearest_m + 10


def test_a_round_boundary_keeps_its_margin_and_gives_up_little_more():
    obstacles = obstacles_of(circle(0, 0, 100, inclusion=True))
    for outside in round_points(95, 37):
        assert 89.5 < math.hypot(*obstacles.nearest_open(outside)) < 90 - SKIN_M


@pytest.mark.parametrize(("pad_m", "most_corners"), [(0, 40), (40, 16)])
def test_a_detailed_zone_is_simplified_outwards_and_more_so_with_a_wide_margin(pad_m, most_corners):
    shore = round_points(200, 256)
    corners = obstacles_of(polygon(shore), pad_m=pad_m).corners
    assert len(corners) <= most_corners
    assert Polygon(corners).contains(Polygon(shore).buffer(pad_m))
    assert np.hypot(*corners.T).max() < 200 + 1.3 * pad_m + 2


def test_a_detailed_boundary_is_simplified_inwards():
    obstacles = obstacles_of(polygon(round_points(200, 256), inclusion=True), pad_m=20)
    for outside in round_points(199, 37):
        assert 169 < math.hypot(*obstacles.nearest_open(outside)) < 180


@pytest.mark.parametrize(
    ("point", "nearest"),
    [
        pytest.param((100, 20), (100, 20), id="in the open"),
        pytest.param((55, 20), (60.21, 20), id="in the margin"),
        pytest.param((10, -30), (10, -60.21), id="in the zone"),
        pytest.param((-500, 20), (-189.79, 20), id="outside the boundary"),
    ],
)
def test_the_nearest_open_point_is_clear_of_all_margins(point, nearest):
    found = obstacles_of(SQUARE, FIELD).nearest_open(np.array(point, float))
    assert found == pytest.approx(nearest, abs=1e-3)


def test_a_target_is_in_sight_if_the_line_to_it_stays_out_of_all_margins():
    obstacles, noise = obstacles_of(SQUARE, box(100, 80, 140, 160), FIELD), random.Random(1)
    room = Polygon.from_bounds(-190, -190, 190, 190)
    for bounds in [(-60, -60, 60, 60), (90, 70, 150, 170)]:
        room = room.difference(Polygon.from_bounds(*bounds))
    targets = np.array([(noise.uniform(-250, 250), noise.uniform(-250, 250)) for _ in range(60)])
    for point in [(-150, 20), (75, 65), (170, -120)]:
        clear = [room.contains(LineString([point, target])) for target in targets]
        assert obstacles.sees(np.array(point, float), targets).tolist() == clear


@pytest.mark.parametrize(
    ("point", "corners"),
    [
        ((0, -200), {(-60.2, -60.2), (60.2, -60.2)}),
        ((200, 10), {(60.2, -60.2), (60.2, 60.2)}),
        ((-200, -150), {(-60.2, 60.2), (60.2, -60.2)}),
        ((61, -200), {(-60.2, -60.2), (60.2, 60.2)}),
    ],
)
def test_a_path_can_turn_only_at_the_corners_that_it_grazes(point, corners):
    obstacles = obstacles_of(SQUARE)
    assert rounded(obstacles.corners[obstacles.tangent(np.array(point, float))]) == corners


def test_a_path_grazes_a_round_zone_once_on_each_side():
    obstacles = obstacles_of(circle(0, 0, 50))
    for point in round_points(500, 7) + 3:
        grazed = obstacles.corners[obstacles.tangent(point)] - point
        bearings = [np.angle(complex(*way) / complex(*-point)) for way in obstacles.corners - point]
        outermost = obstacles.corners[[np.argmin(bearings), np.argmax(bearings)]] - point
        assert rounded(grazed) == rounded(outermost)

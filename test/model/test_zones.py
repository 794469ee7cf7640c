import math

import pytest

from aoi_planner.core.errors import InputError
from aoi_planner.model.zones import Fence, Zone, shape
from support.sites import SERVER, at, box, circle

# The polygon has a notch from the north, so a leg between its two arms leaves it.
_CORNERS = [(-100, -100), (-100, 100), (-20, 100), (0, 0), (20, 100), (100, 100), (100, -100)]
NOTCHED = Zone("notched", tuple(at(*corner) for corner in _CORNERS), inclusion=True)
ROUND = circle(0, 0, 100, inclusion=True)
MAST = circle(300, 0, 50, "mast")
BARN = box(-50, -50, 50, 50, "barn")
FIELD = box(-500, -500, 500, 500, "field", inclusion=True)


@pytest.mark.parametrize(
    ("zone", "start", "end", "is_broken"),
    [
        (ROUND, (-99, 0), (99, 0), False),
        (ROUND, (0, 0), (101, 0), True),
        (ROUND, (101, 0), (0, 0), True),
        (NOTCHED, (-90, -50), (90, -50), False),
        (NOTCHED, (0, -50), (0, -101), True),
        (NOTCHED, (-90, 50), (90, 50), True),
        (circle(0, 0, 50), (-100, 49), (100, 49), True),
        (circle(0, 0, 50), (-100, 51), (100, 51), False),
        (box(-50, -50, 50, 50), (-100, 49), (100, 49), True),
        (box(-50, -50, 50, 50), (-100, 51), (100, 51), False),
    ],
)
def test_a_leg_breaks_a_zone_if_any_part_of_it_is_on_the_wrong_side(zone, start, end, is_broken):
    assert Fence([zone], SERVER).broken_by(at(*start), at(*end)) == (zone if is_broken else None)


def test_the_first_zone_that_a_leg_breaks_is_named():
    fence = Fence([FIELD, MAST, BARN], SERVER)
    assert fence.broken_by(at(-100, 0), at(400, 0)) == MAST
    assert fence.broken_by(at(-100, 0), at(100, 0)) == BARN


def test_without_zones_nothing_is_forbidden():
    fence = Fence([], SERVER)
    assert fence.broken_by(SERVER, at(100, 0)) is None
    assert fence.too_near(SERVER, 10) is None


@pytest.mark.parametrize(
    ("zones", "point", "words"),
    [
        ([FIELD, MAST, BARN], (0, 0), "in the no-fly zone 'barn'"),
        ([FIELD, MAST, BARN], (300, 49), "in the no-fly zone 'mast'"),
        ([FIELD, MAST, BARN], (600, 0), "outside the boundary 'field'"),
        ([FIELD, MAST, BARN], (53, 54), "5.0 m from the edge of 'barn', within margin_m=10"),
        ([FIELD, MAST, BARN], (300, 59), "9.0 m from the edge of 'mast', within margin_m=10"),
        ([FIELD, MAST, BARN], (0, 497), "3.0 m from the edge of 'field', within margin_m=10"),
        ([FIELD, MAST, BARN], (0, 61), None),
        ([FIELD, MAST, BARN], (300, 61), None),
        ([FIELD, MAST, BARN], (0, 489), None),
        ([ROUND], (0, 101), "outside the boundary 'circle'"),
        ([ROUND], (0, 96), "4.0 m from the edge of 'circle', within margin_m=10"),
        ([ROUND], (0, 89), None),
    ],
)
def test_a_position_in_a_zone_or_its_margin_is_told_why(zones, point, words):
    assert Fence(zones, SERVER).too_near(at(*point), 10) == words


def test_a_polygon_that_crosses_itself_covers_both_of_its_lobes():
    corners = [(-100, -50), (100, 50), (100, -50), (-100, 50)]
    bow = Zone("bow", tuple(at(*corner) for corner in corners))
    assert shape(bow, SERVER).area == pytest.approx(2 * 100 * 100 / 2)
    fence = Fence([bow], SERVER)
    assert [fence.broken_by(at(x, 20), at(x, 20)) for x in (-80, 0, 80)] == [bow, None, bow]


def test_the_shape_of_a_circle_is_its_centre_as_seen_from_the_origin():
    assert shape(MAST, at(100, -40)).coords[0] == pytest.approx((200, 40), abs=0.01)


@pytest.mark.parametrize("radius_m", [0, -5, 1e7, math.inf, math.nan])
def test_a_circle_needs_a_radius_that_fits_on_the_earth(radius_m):
    with pytest.raises(InputError, match="zone 'mast' is a circle with a radius of"):
        circle(0, 0, radius_m, "mast")


@pytest.mark.parametrize(
    ("corners", "radius_m"),
    [
        ([], 0),
        ([(0, 0), (9, 0)], 0),
        ([(0, 0), (9, 0), (0, 0)], 0),
        ([(0, 0), (9, 0), (0, 9)], 5),
    ],
)
def test_a_polygon_needs_three_different_corners_and_no_radius(corners, radius_m):
    with pytest.raises(InputError, match="zone 'barn' is neither a circle nor has three corners"):
        Zone("barn", tuple(at(*corner) for corner in corners), radius_m)


def test_the_outline_of_a_polygon_returns_to_its_first_corner():
    assert BARN.outline == [*BARN.points, BARN.points[0]]


def test_the_outline_of_a_circle_has_64_equal_sides():
    outline = circle(300, 0, 50).outline
    assert (len(outline), outline[-1]) == (65, outline[0])
    assert at(300, 0).distances_m(outline) == pytest.approx([50] * 65)
    sides_m = [outline[k].distance_m(outline[k + 1]) for k in range(64)]
    assert sides_m == pytest.approx([100 * math.sin(math.pi / 64)] * 64)


@pytest.mark.parametrize("first", range(len(_CORNERS)))
def test_a_polygon_knows_its_direction_whichever_corner_comes_first(first):
    points = NOTCHED.points[first:] + NOTCHED.points[:first]
    assert Zone("clockwise", points).is_clockwise
    assert not Zone("anticlockwise", points[::-1]).is_clockwise

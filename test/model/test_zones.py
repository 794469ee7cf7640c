import pytest

from aoi_planner.model.zones import Fence, Zone
from support.sites import SERVER, at, box, circle

# The polygon has a notch from the north, so a leg between its two arms leaves it.
_CORNERS = [(-100, -100), (-100, 100), (-20, 100), (0, 0), (20, 100), (100, 100), (100, -100)]
NOTCHED = Zone("notched", tuple(at(*corner) for corner in _CORNERS), inclusion=True)
ROUND = circle(0, 0, 100, inclusion=True)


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

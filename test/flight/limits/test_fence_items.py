import math

import pytest

from aoi_planner.core.errors import InputError
from aoi_planner.flight.limits.fence_items import items_of, zones_of
from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.mission.items import Item
from support.sites import SERVER, box, circle

ZONES = [
    box(-500, -500, 500, 500, inclusion=True),
    box(50, 50, 80, 80),
    circle(0, 0, 900, inclusion=True),
    circle(-100, 40, 25.5),
]


def test_a_polygon_is_an_item_for_each_corner_and_a_circle_is_one_with_its_radius():
    items = items_of(ZONES)
    assert [(item.command, item.param1) for item in items] == [
        *[(mav.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_INCLUSION, 4)] * 4,
        *[(mav.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_EXCLUSION, 4)] * 4,
        (mav.MAV_CMD_NAV_FENCE_CIRCLE_INCLUSION, 900),
        (mav.MAV_CMD_NAV_FENCE_CIRCLE_EXCLUSION, 25.5),
    ]
    assert {item.frame for item in items} == {mav.MAV_FRAME_GLOBAL_INT}


def test_zones_come_back_from_their_items_to_a_centimetre():
    for read, zone in zip(zones_of(items_of(ZONES)), ZONES, strict=True):
        assert (read.radius_m, read.inclusion) == (zone.radius_m, zone.inclusion)
        assert all(a.distance_m(b) < 0.01 for a, b in zip(read.points, zone.points, strict=True))


def test_a_zone_is_named_after_its_first_item():
    names = [zone.name for zone in zones_of(items_of(ZONES))]
    assert names == ["fence item 0", "fence item 4", "fence item 8", "fence item 9"]


def test_a_return_point_is_no_zone():
    point = Item(mav.MAV_FRAME_GLOBAL_INT, mav.MAV_CMD_NAV_FENCE_RETURN_POINT).at(SERVER)
    assert [zone.radius_m for zone in zones_of([point, *items_of([circle(0, 0, 25)])])] == [25]


@pytest.mark.parametrize("corners", [0, 2, 5, math.nan, math.inf])
def test_a_polygon_with_too_few_corners_or_more_than_follow_is_refused(corners):
    items = items_of(ZONES[:2])
    items[4] = items[4]._replace(param1=corners)
    with pytest.raises(InputError, match=f"fence item 4 begins a polygon of {corners} corners"):
        zones_of(items)


def test_a_circle_without_a_radius_is_refused():
    (item,) = items_of([circle(0, 0, 25)])
    with pytest.raises(InputError, match="radius of 0 m"):
        zones_of([item._replace(param1=0.0)])

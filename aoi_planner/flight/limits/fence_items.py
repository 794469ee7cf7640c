"""Zones as the items of a MAVLink fence."""

from collections.abc import Sequence

from aoi_planner.core.errors import InputError
from aoi_planner.flight.limits.fitted_fence import polygons_first
from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.mission.items import Item
from aoi_planner.model.zones import Zone

# By whether the zone is an inclusion.
_CORNERS = {
    True: mav.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_INCLUSION,
    False: mav.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_EXCLUSION,
}
_CIRCLES = {
    True: mav.MAV_CMD_NAV_FENCE_CIRCLE_INCLUSION,
    False: mav.MAV_CMD_NAV_FENCE_CIRCLE_EXCLUSION,
}


def zones_of(items: Sequence[Item]) -> list[Zone]:
    """Raises `InputError` for items that make no sense."""
    zones: list[Zone] = []
    seq = 0
    while seq < len(items):
        item, size = items[seq], 1
        inclusion = item.command in (_CORNERS[True], _CIRCLES[True])
        name = f"fence item {seq}"
        if item.command in _CIRCLES.values():
            zones.append(Zone(name, (item.position,), item.param1, inclusion))
        elif item.command in _CORNERS.values():
            if not 3 <= item.param1 <= len(items) - seq:
                raise InputError(f"{name} begins a polygon of {item.param1:g} corners")
            size = round(item.param1)
            corners = tuple(corner.position for corner in items[seq : seq + size])
            zones.append(Zone(name, corners, 0.0, inclusion))
        seq += size
    return zones


def items_of(zones: Sequence[Zone]) -> list[Item]:
    """Return the fence items for these zones, with the polygons first."""
    return [
        Item(
            mav.MAV_FRAME_GLOBAL_INT,
            (_CIRCLES if zone.radius_m else _CORNERS)[zone.inclusion],
            param1=zone.radius_m or float(len(zone.points)),
        ).at(point)
        for zone in polygons_first(zones)
        for point in zone.points
    ]

"""Gives polygons fewer corners, and cuts off their distant parts.

In simplifying, a no-fly zone only grows and a boundary only shrinks. So the result never allows
more than the zone does.
"""

from dataclasses import replace
from typing import Any

from aoi_planner.model.outlines import LonLatFrame, parts_of
from aoi_planner.model.zones import Zone

_SURPLUS = 1.05  # A buffer's arcs are made of chords, which lie a little inside the true arc.


def simpler(zone: Zone, frame: LonLatFrame, tolerance_m: float) -> Zone:
    """Return the zone with fewer corners, or the zone itself if that cannot be done.

    An edge moves by up to twice the tolerance. The frame's origin must be clear of the zone.
    """
    from shapely.geometry import Point, Polygon

    if len(zone.points) <= 4 or not tolerance_m:
        return zone
    drawn, sign = zone.area(frame), -1 if zone.inclusion else 1
    moved = drawn.buffer(sign * _SURPLUS * tolerance_m)
    # A boundary may fall apart at a narrow neck, which no route could pass anyway.
    part = min(parts_of(moved), key=Point(0, 0).distance, default=None)
    if part is None:
        return zone
    polygon = Polygon(part.exterior).simplify(tolerance_m)
    is_safe = drawn.covers(polygon) if zone.inclusion else polygon.covers(drawn)
    is_clear = polygon.contains(Point(0, 0)) == zone.inclusion
    if not (is_safe and is_clear) or len(polygon.exterior.coords) > len(zone.points):
        return zone
    return replace(zone, points=tuple(frame.corners(polygon.exterior)))


def clipped(zone: Zone, frame: LonLatFrame, window: Any) -> list[Zone]:
    """Return zones that forbid the same as this one within the window, a polygon in the frame."""
    drawn = zone.area(frame)
    if zone.radius_m or window.covers(drawn):
        return [zone]
    within = drawn.intersection(window)
    if zone.inclusion and not parts_of(within):
        return [zone]  # It forbids the whole window.
    return list(zone.redrawn(within, frame))

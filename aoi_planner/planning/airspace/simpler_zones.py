"""Gives polygons fewer corners, so that the zones fit the fence of an autopilot.

A no-fly zone only grows and a boundary only shrinks, so the fence never allows more than the zones
do. No edge moves by as much as the margin, so the routes stay clear of the fence.
"""

from collections.abc import Sequence
from dataclasses import replace

from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position
from aoi_planner.core.options import option
from aoi_planner.model.zones import Zone, shape

# These shares of the margin are tried as the tolerance. An edge moves by up to twice the tolerance.
_TOLERANCES = (0.025, 0.05, 0.1, 0.2, 0.3, 0.4)
_SURPLUS = 1.05  # A buffer's arcs are made of chords, which lie a little inside the true arc.


def with_few_points(
    zones: Sequence[Zone], most: int, origin: Position, margin_m: float
) -> tuple[Zone, ...]:
    """Return zones with at most this many points in all, or raise `InputError`.

    `origin` is a place inside all boundaries, such as the server.
    """
    simpler, tolerances = tuple(zones), iter(_TOLERANCES)
    while (count := sum(len(zone.points) for zone in simpler)) > most:
        if (share := next(tolerances, None)) is None:
            raise InputError(
                f"the zones need {count} fence items even when simplified, and the vehicle holds "
                f"{most}: leave out distant zones, or raise {option('margin_m')}"
            )
        simpler = tuple(_simpler(zone, origin, share * margin_m) for zone in zones)
    return simpler


def _simpler(zone: Zone, origin: Position, tolerance_m: float) -> Zone:
    """Return the zone with fewer corners, or the zone itself if that cannot be done."""
    from shapely.geometry import Point, Polygon

    if zone.radius_m or not tolerance_m:
        return zone
    drawn = shape(zone, origin)
    moved = drawn.buffer(_SURPLUS * tolerance_m * (-1 if zone.inclusion else 1))
    # A boundary may fall apart at a narrow neck, which no route could pass anyway.
    part = min(getattr(moved, "geoms", [moved]), key=Point(0, 0).distance)
    if part.is_empty:
        return zone
    polygon = Polygon(part.exterior).simplify(tolerance_m)
    corners = polygon.exterior.coords[:-1]
    is_safe = drawn.covers(polygon) if zone.inclusion else polygon.covers(drawn)
    if not is_safe or len(corners) >= len(zone.points):
        return zone
    return replace(zone, points=tuple(origin.moved(east, north) for east, north in corners))

"""Turns a plan's zones into shapes that an autopilot takes as its fence.

Such a fence has a limit on its items, each of which is a corner or a circle. No polygon may cross
itself or 180 degrees, and PX4 misreads a polygon that follows a circle. The fence never allows
what the zones forbid, and the routes stay clear of it. These steps are tried until it fits:

1. The zones as they are drawn.
2. Polygons with fewer corners, whose edges move by less than the margin.
3. Coarser ones still, each by as much as its distance from the routes allows.
4. A boundary around the routes, in place of all that lies outside it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position, PositionArray
from aoi_planner.core.options import option
from aoi_planner.model.outlines import LonLatFrame, parts_of
from aoi_planner.model.plan import Plan
from aoi_planner.model.zones import Zone
from aoi_planner.planning.airspace.simpler_zones import clipped, simpler

# These shares of the room are tried as the tolerance. An edge moves by up to twice the tolerance.
_TOLERANCES = (0.025, 0.05, 0.1, 0.2, 0.3, 0.4)
_ROOMS_M = (2000.0, 1000.0, 500.0, 250.0, 100.0, 50.0)  # From the routes to an added boundary.
_AROUND_THE_ROUTES = "the area of the routes"


class FittedFence(NamedTuple):
    """Holds the shapes of a fence, with the polygons first."""

    shapes: tuple[Zone, ...]
    note: str = ""
    """How they were fitted to the routes, if they were. Other routes may then not be clear."""


def fitted_fence(plan: Plan, most: int, home: Position | None = None) -> FittedFence:
    """Return a fence of at most this many items, or raise `InputError` if there is none."""
    fewest = None
    for shapes, note in _candidates(plan, home):
        count = sum(len(shape.points) for shape in shapes)
        if count <= most:
            return FittedFence(polygons_first(shapes), note)
        fewest = min(count, fewest or count)
    raise InputError(
        f"the zones need {fewest} fence items even when simplified, and the vehicle holds "
        f"{most}: join or leave out some zones, or raise {option('margin_m')}"
    )


def polygons_first(zones: Sequence[Zone]) -> tuple[Zone, ...]:
    """Return the zones in the order for a fence."""
    return tuple(sorted(zones, key=lambda zone: bool(zone.radius_m)))


def _candidates(plan: Plan, home: Position | None) -> Iterator[tuple[list[Zone], str]]:
    """Yield ever coarser fences, each with its note."""
    frame, margin_m = LonLatFrame(plan.server), plan.flight.margin_m
    zones = [part for zone in plan.zones for part in _simple_parts(zone, frame)]
    for share in (0.0, *_TOLERANCES):
        yield _on_the_map([simpler(zone, frame, share * margin_m) for zone in zones], frame), ""
    routes = _routes(plan, frame, home)
    for shapes in _coarsened(zones, routes, frame, margin_m):
        yield shapes, "the fence has coarser outlines than the zones, away from the routes"
    for room_m in _ROOMS_M:
        area = _around(routes, room_m + margin_m)
        boundary = Zone(_AROUND_THE_ROUTES, tuple(frame.corners(area.exterior)), inclusion=True)
        near = [zone for zone in zones if _reaches_into(zone, area, frame)]
        near = [part for zone in near for part in clipped(zone, frame, area)]
        note = f"the fence has a boundary {room_m:g} m around the routes, in place of farther zones"
        for shapes in _coarsened(near, routes, frame, margin_m):
            yield [*_on_the_map([boundary], frame), *shapes], note


def _simple_parts(zone: Zone, frame: LonLatFrame) -> Sequence[Zone]:
    """Return the zone as shapes that do not cross themselves."""
    from shapely.geometry import Polygon

    if zone.radius_m or Polygon(frame.metres(zone.points)).is_valid:
        return [zone]
    return list(zone.redrawn(zone.area(frame), frame))


def _on_the_map(zones: Sequence[Zone], frame: LonLatFrame) -> list[Zone]:
    """Return the zones with each polygon cut at 180 degrees, across which PX4 cannot test one."""
    shapes = []
    for zone in zones:
        if zone.radius_m or np.ptp([point.lon for point in zone.points]) <= 180:
            shapes.append(zone)
            continue
        parts = frame.cut_at_the_antimeridian(zone.area(frame))
        if zone.inclusion and len(parts) > 1:
            raise InputError(
                f"the boundary {zone.name!r} crosses 180 degrees, which a polygon of a fence "
                "cannot: make it a circle"
            )
        rings = (PositionArray(frame.on_one_side(part.exterior)[:-1]) for part in parts)
        shapes += [replace(zone, points=tuple(ring)) for ring in rings]
    return shapes


def _routes(plan: Plan, frame: LonLatFrame, home: Position | None) -> Any:
    """Return the lines that are flown, and the places at which a vehicle may stand."""
    from shapely.geometry import LineString, MultiPoint
    from shapely.ops import unary_union

    routes = (*plan.routes, *plan.spare_routes)
    pads = [plan.server, *(route.pad for route in routes)]
    ways = [
        [route.pad, *(stop.position for stop in (*route.stops, route.stops[0]))] for route in routes
    ]
    ways += [[home, pads[1]]] if home else []
    lines = [LineString(frame.metres(way)) for way in ways if len(set(way)) > 1]
    return unary_union([MultiPoint([frame.metres([pad])[0] for pad in pads]), *lines])


def _coarsened(
    zones: Sequence[Zone], routes: Any, frame: LonLatFrame, margin_m: float
) -> Iterator[list[Zone]]:
    """Yield the zones with ever fewer corners, none of them much nearer to the routes."""
    rooms_m = [max(margin_m, zone.area(frame).boundary.distance(routes)) for zone in zones]
    for share in _TOLERANCES:
        pairs = zip(zones, rooms_m, strict=True)
        yield _on_the_map([simpler(zone, frame, share * room_m) for zone, room_m in pairs], frame)


def _around(routes: Any, room_m: float) -> Any:
    """Return a rectangle that leaves this much room around the routes."""
    return routes.buffer(room_m).minimum_rotated_rectangle


def _reaches_into(zone: Zone, area: Any, frame: LonLatFrame) -> bool:
    """Return whether the zone may forbid any part of the area."""
    drawn = zone.area(frame)
    if zone.inclusion:
        return not drawn.covers(area)
    return bool(parts_of(drawn.buffer(0.01 * zone.radius_m).intersection(area)))

"""Defines no-fly zones and boundaries, and checks straight legs and positions against them.

The checks use the zones exactly as they are drawn, in a flat frame of metres east and north.
Finding a path round the zones is the job of `planning/airspace/`.
"""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position
from aoi_planner.core.options import option


@dataclass(frozen=True)
class Zone:
    """Describes a polygon by its corners, or a circle by its centre and its radius."""

    name: str
    points: tuple[Position, ...]
    radius_m: float = 0.0
    inclusion: bool = False
    """Whether it is a boundary. As on PX4, the vehicle must stay inside all boundaries at once."""

    def __post_init__(self) -> None:
        if len(self.points) == 1 and not 0 < self.radius_m < 1e7:
            raise InputError(f"zone {self.name!r} is a circle with a radius of {self.radius_m:g} m")
        if len(self.points) != 1 and (len(set(self.points)) < 3 or self.radius_m):
            raise InputError(f"zone {self.name!r} is neither a circle nor has three corners")

    @property
    def outline(self) -> list[Position]:
        """The edge as a closed line for drawing, in which a circle has 64 sides."""
        turns = (cmath.rect(self.radius_m, math.tau * k / 64) for k in range(64))
        ring = (
            [self.points[0].moved(z.real, z.imag) for z in turns] if self.radius_m else self.points
        )
        return [*ring, ring[0]]

    @property
    def is_clockwise(self) -> bool:
        ring = [self.points[0].east_north_m(point) for point in self.outline]
        return sum(a[0] * b[1] - a[1] * b[0] for a, b in pairwise(ring)) < 0

    @property
    def violation(self) -> str:
        """The words for a position that violates this zone, such as "in the no-fly zone 'A'"."""
        return f"{'outside the boundary' if self.inclusion else 'in the no-fly zone'} {self.name!r}"


class Fence:
    """Checks against zones exactly as they are drawn, in the local frame at `origin`."""

    def __init__(self, zones: Sequence[Zone], origin: Position) -> None:
        self._origin = origin
        self._shapes = [(zone, shape(zone, origin)) for zone in zones]

    def broken_by(self, start: Position, end: Position) -> Zone | None:
        """Return the first zone that the straight leg violates, or None. The ends may be equal."""
        if not self._shapes:
            return None
        from shapely.geometry import LineString, Point

        ends = [Point(self._origin.east_north_m(position)) for position in (start, end)]
        leg = ends[0] if start == end else LineString(ends)
        for zone, drawn in self._shapes:
            if zone.radius_m and zone.inclusion:
                broken = max(drawn.distance(point) for point in ends) > zone.radius_m
            elif zone.radius_m:
                broken = drawn.distance(leg) < zone.radius_m
            else:
                broken = not drawn.covers(leg) if zone.inclusion else drawn.intersects(leg)
            if broken:
                return zone
        return None

    def too_near(self, position: Position, margin_m: float) -> str | None:
        """Return how the position violates a zone or its margin, or None if it does neither."""
        if not self._shapes:
            return None
        from shapely.geometry import Point

        if broken := self.broken_by(position, position):
            return broken.violation
        point = Point(self._origin.east_north_m(position))
        for zone, drawn in self._shapes:
            edge = drawn.boundary if drawn.geom_type.endswith("Polygon") else drawn
            if (clear_m := abs(edge.distance(point) - zone.radius_m)) < margin_m:
                margin = option("margin_m", margin_m)
                return f"{clear_m:.1f} m from the edge of {zone.name!r}, within {margin}"
        return None


def shape(zone: Zone, origin: Position) -> Any:
    """Return the zone's polygon, or its circle's centre, in metres east and north of `origin`.

    A polygon that crosses itself covers both of its lobes.
    """
    from shapely.geometry import Point, Polygon
    from shapely.validation import make_valid

    points = [origin.east_north_m(point) for point in zone.points]
    return Point(points[0]) if len(points) == 1 else make_valid(Polygon(points))

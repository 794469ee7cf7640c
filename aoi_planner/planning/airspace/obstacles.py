"""Turns zones and their margins into the walls and corners of a visibility graph.

Each zone is grown by its margin, and the outside of a boundary counts as one more obstacle. All are
merged into polygons, whose edges are the walls. A shortest path among polygons bends only at convex
corners, so only those are kept.
"""

import copy
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from shapely.geometry import Point, Polygon, box
from shapely.geometry.polygon import orient
from shapely.ops import nearest_points, unary_union
from shapely.prepared import prep

from aoi_planner.core.arrays import Flags, Floats
from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position
from aoi_planner.model.outlines import along_the_edges, parts_of
from aoi_planner.model.zones import Zone, shape
from aoi_planner.planning.airspace.window import Window

_SKIN_M = 0.2  # Corners stand this far off the walls, so that no path ever touches a wall.
_SIDES = 12  # The fewest sides of the polygon that stands for a circle.
_BULGE_M = 10.0  # A circle gets more sides if its corners would stand out farther than this.
_PLAIN_CORNERS = 24  # A polygon with more corners than this is simplified first.
_MANY_CORNERS = 500  # One that has more than this with its margin is simplified again.
_MOST_CLOSE_PAIRS = 50_000
_CURVE_M = 0.5  # Any other is simplified by this much, if it has long edges, which are curved.
# Grow with sharp corners, which add fewer points than round ones, but cut off long spikes.
_MITRE = {"join_style": 2, "mitre_limit": 1.5}
_WORLD_M = 3e7  # Half the side of the square that stands for everything outside a boundary.


class Obstacles:
    """Holds the merged obstacles. A point is a row of metres east and north of the origin."""

    def __init__(self, origin: Position, padded: Sequence[tuple[Zone, float]]) -> None:
        """`padded` has each zone with the distance to keep from it, in metres."""
        closed = unary_union([_closed(zone, origin, pad_m) for zone, pad_m in padded])
        self._outer = closed.buffer(_SKIN_M, **_MITRE)
        rings = list(_rings(closed))
        self._starts = np.concatenate([np.empty((0, 2)), *rings])
        self._ends = np.concatenate([np.empty((0, 2)), *(np.roll(r, -1, axis=0) for r in rings)])
        self._normals = (self._ends - self._starts)[:, ::-1] * (1, -1)  # They point outwards.
        around = [
            np.stack([ring, np.roll(ring, 1, axis=0) - ring, np.roll(ring, -1, axis=0) - ring], 1)
            for ring in _rings(self._outer)
        ]
        table = np.concatenate([np.empty((0, 3, 2)), *around])
        table = table[_cross(table[:, 2], table[:, 1]) > 0]  # Only a convex corner is of use.
        self.corners, self._back, self._onward = table.transpose(1, 0, 2)
        self._covered = prep(self._outer)
        holes = [Polygon(ring) for part in parts_of(closed) for ring in part.interiors]
        self._holes = [prep(hole) for hole in holes]

    def within(self, window: Window) -> "Obstacles":
        """Return the obstacles with only the corners and walls that matter within the window."""
        part = copy.copy(self)
        kept = window.room_m(self.corners) >= 0
        part.corners, part._back, part._onward = (
            table[kept] for table in (self.corners, self._back, self._onward)
        )
        kept = window.may_meet(self._starts, self._ends)
        part._starts, part._ends, part._normals = (
            table[kept] for table in (self._starts, self._ends, self._normals)
        )
        return part

    def are_connected(self, start: Floats, end: Floats) -> bool:
        """Return whether no obstacle encloses just one of these two open points."""
        return all(hole.contains(Point(start)) == hole.contains(Point(end)) for hole in self._holes)

    def nearest_open(self, point: Floats) -> Floats:
        """Return the nearest point outside all zones and margins, which may be `point` itself."""
        if not self._covered.contains(Point(point)):
            return point
        edge = np.array(nearest_points(self._outer.boundary, Point(point))[0].coords[0])
        out: Floats = edge + (edge - point) * 0.01 / max(math.dist(edge, point), 1e-9)
        return out

    def sees(self, point: Floats, targets: Floats) -> Flags:
        """Return for each target whether the straight line to it from `point` crosses no wall."""
        facing = ((point - self._starts) * self._normals).sum(axis=1) > 0
        starts, ends = self._starts[facing] - point, self._ends[facing] - point
        offsets, normals = targets - point, self._normals[facing]
        across = offsets[:, ::-1] * (-1, 1)
        between = (across @ starts.T > 0) != (across @ ends.T > 0)
        beyond = offsets @ normals.T <= (starts * normals).sum(axis=1)
        seen: Flags = ~(between & beyond).any(axis=1)
        return seen

    def tangent(self, point: Floats) -> Flags:
        """Return for each corner whether a shortest path from `point` could turn there."""
        towards = point - self.corners
        sides: Flags = _cross(towards, self._back) * _cross(towards, self._onward) >= -1e-3
        return sides


def _closed(zone: Zone, origin: Position, pad_m: float) -> Any:
    """Return the area that a zone forbids. It never covers less than the zone and its margin."""
    drawn, sign = shape(zone, origin), -1 if zone.inclusion else 1
    if zone.radius_m:
        radius_m = max(1e-3, zone.radius_m + sign * pad_m)
        sides = max(_SIDES, math.ceil(math.pi / math.acos(radius_m / (radius_m + _BULGE_M))))
        sides *= 4 if zone.inclusion else 1  # No path turns at these, so they cost nothing.
        reach_m = radius_m if zone.inclusion else radius_m / math.cos(math.pi / sides)
        turns = np.linspace(0, math.tau, sides, endpoint=False)
        grown = Polygon(drawn.coords[0] + reach_m * np.c_[np.cos(turns), np.sin(turns)])
    else:
        detail_m = 0.0
        if len(zone.points) > _PLAIN_CORNERS:
            detail_m = max(1.0, pad_m / 4)
        elif len(along_the_edges(zone.points)) > len(zone.points):
            detail_m = _CURVE_M
        plain = drawn.simplify(detail_m) if detail_m else drawn
        if detail_m and (pairs := _close_pairs(plain, pad_m + detail_m)) > _MOST_CLOSE_PAIRS:
            raise InputError(
                f"zone {zone.name!r} has {pairs:,} pairs of corners within the margin of each "
                f"other, over the limit of {_MOST_CLOSE_PAIRS:,}: draw it with fewer spikes"
            )
        grown = plain.buffer(sign * (pad_m + detail_m), **_MITRE)
        if detail_m and sum(map(len, _rings(grown))) > _MANY_CORNERS:
            # The margin has closed the gaps between its spikes, and has left their tips.
            smooth = grown.simplify(2 * detail_m).buffer(sign * 2 * detail_m, **_MITRE)
            grown = smooth if sum(map(len, _rings(smooth))) <= _MANY_CORNERS else grown
    return (
        box(-_WORLD_M, -_WORLD_M, _WORLD_M, _WORLD_M).difference(grown) if zone.inclusion else grown
    )


def _close_pairs(area: Any, near_m: float) -> int:
    """Return about how many pairs of corners are this near. Growing an area takes time for each."""
    points = np.concatenate([np.empty((0, 2)), *_rings(area)])
    counts = np.unique(points // near_m, axis=0, return_counts=True)[1]
    return int(counts @ (counts - 1)) // 2


def _rings(geometry: Any) -> Iterator[Floats]:
    """Yield the points of each outline, with the obstacle on its left.

    The edge of the square that stands for the world is left out.
    """
    for polygon in getattr(geometry, "geoms", [geometry]):
        if isinstance(polygon, Polygon) and not polygon.is_empty:
            polygon = orient(polygon)
            for ring in (polygon.exterior, *polygon.interiors):
                points = np.array(ring.coords)[:-1]
                if abs(points).max() < _WORLD_M:
                    yield points


def _cross(a: Floats, b: Floats) -> Floats:
    product: Floats = a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
    return product

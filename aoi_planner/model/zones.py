"""Defines no-fly zones and boundaries, and checks straight legs and positions against them.

The checks use the zones exactly as they are drawn, in a flat frame of metres east and north, and
take no account of heights. `planning/airspace/` chooses the zones that apply to a flight, and finds
the paths round them.
"""

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from aoi_planner.core.arrays import Floats
from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position, lon_lat
from aoi_planner.core.options import option
from aoi_planner.model.heights import Height
from aoi_planner.model.outlines import (
    CRUMB_M2,
    DEGREE_M,
    LonLatFrame,
    along_the_edges,
    area_within,
    parts_of,
    unwrapped,
)

MAX_ZONES = 10_000
"""The most zones within reach of a site."""
_SIDES = 64  # The sides of the polygon that stands for a circle in a drawing.
_SHORT = 0.98  # Distances that are worked out from degrees are never too long at this share.


class Caveat(Enum):
    """Why an operator may choose to ignore a zone. Each value is how `ignore_zones` names that."""

    INFORMATIVE = "informative"
    CONDITIONAL = "conditional"
    EXPIRED = "expired"
    OPEN_LINE = "open-line"


@dataclass(frozen=True)
class Zone:
    """Describes a polygon by its corners, or a circle by its centre and its radius."""

    name: str
    points: Sequence[Position]
    radius_m: float = 0.0
    inclusion: bool = False
    """Whether it is a boundary. As on PX4, the vehicle must stay inside all boundaries at once."""
    floor: Height | None = None
    """Below this, the zone forbids nothing. It is None at the ground, or if it is not known."""
    ceiling: Height | None = None
    caveats: tuple[Caveat, ...] = ()
    is_ignored: bool = False
    """Whether the operator has chosen not to obey it."""
    remark: str = field(default="", compare=False)
    """Why it applies although it might not, for the message about a position that violates it."""
    is_terrain: bool = field(default=False, compare=False)
    """Whether it stands for ground that cannot be flown over. Its name then says what is there."""

    def __post_init__(self) -> None:
        points = self.points
        if len(points) == 1 and not 0 < self.radius_m < 1e7:
            raise InputError(f"zone {self.name!r} is a circle with a radius of {self.radius_m:g} m")
        if len(points) != 1 and (self.radius_m or not _has_three(points)):
            raise InputError(f"zone {self.name!r} is neither a circle nor has three corners")

    def __hash__(self) -> int:
        return hash((self.name, self.points[0], len(self.points), self.radius_m, self.inclusion))

    @property
    def corners(self) -> Sequence[Position]:
        """The polygon's own corners, or those of a polygon that lies just within the circle."""
        if not self.radius_m:
            return self.points
        turns = (cmath.rect(self.radius_m, math.tau * k / _SIDES) for k in range(_SIDES))
        return [self.points[0].moved(turn.real, turn.imag) for turn in turns]

    @property
    def outline(self) -> list[Position]:
        """The edge as a closed line for drawing, in which long edges have points along them."""
        ring = list(along_the_edges(self.corners))
        return [*ring, ring[0]]

    @property
    def is_clockwise(self) -> bool:
        x, y = LonLatFrame(self.points[0]).metres(self.corners).T
        return bool(x @ np.roll(y, -1) < y @ np.roll(x, -1))

    @cached_property
    def bounds(self) -> Floats:
        """The west, south, east and north limits of its points. East may be past 180 degrees."""
        lon, lat = unwrapped(lon_lat(self.points)).T
        return np.array([lon.min(), lat.min(), lon.max(), lat.max()])

    @property
    def violation(self) -> str:
        """The words for a position that violates this zone, such as "in the no-fly zone 'A'"."""
        where = "outside the boundary" if self.inclusion else "in the no-fly zone"
        words = f"{where} {self.name!r}"
        if self.is_terrain:
            words = f"{'beyond' if self.inclusion else 'too near'} {self.name}"
        return words + (f" ({self.remark})" if self.remark else "")

    def area(self, frame: LonLatFrame) -> Any:
        """Return the area within the outline, as a geometry of shapely in this frame."""
        return area_within(frame.metres(self.corners), keep_spikes=not self.inclusion)

    def redrawn(self, area: Any, frame: LonLatFrame) -> Iterator["Zone"]:
        """Yield zones like this one that stand for the area, to a drone at the frame's origin.

        An area may have parts and holes, and a zone has neither. Of a boundary, only the drone's
        part can be reached, and a hole in it is a no-fly zone. A hole in a no-fly zone cannot be
        reached, and is filled, unless the drone is in it. Then it is a boundary.
        """
        from shapely.geometry import Point, Polygon

        def zone(ring: Any, **changes: Any) -> Zone:
            return replace(self, points=frame.corners(ring), radius_m=0.0, **changes)

        parts, drone, hole_name = parts_of(area), Point(0, 0), f"a hole in {self.name}"
        if self.inclusion and parts:
            part = min(parts, key=drone.distance)
            yield zone(part.exterior)
            holes = [ring for ring in part.interiors if Polygon(ring).area >= CRUMB_M2]
            yield from (zone(ring, name=hole_name, inclusion=False) for ring in holes)
            return
        for part in parts:
            ours = [ring for ring in part.interiors if Polygon(ring).contains(drone)]
            yield zone(ours[0], name=hole_name, inclusion=True) if ours else zone(part.exterior)


@dataclass(frozen=True)
class PassedZone:
    """Holds a zone that a plan may cross, because it flies beneath the zone or over it."""

    zone: Zone
    lowest_m: float = -math.inf
    """The least height above home at which it may be crossed, with the vertical margin."""
    highest_m: float = math.inf

    def allows(self, height_m: float) -> bool:
        """Return whether the zone may be crossed at this height above home."""
        return self.lowest_m <= height_m <= self.highest_m


class Fence:
    """Checks against zones exactly as they are drawn, in the local frame at `origin`."""

    def __init__(self, zones: Sequence[Zone], origin: Position) -> None:
        self._origin = origin
        self._shapes = [(zone, shape(zone, origin)) for zone in zones]
        self._boxes = np.array([_box(*entry) for entry in self._shapes]).reshape(-1, 4)

    def broken_by(self, start: Position, end: Position) -> Zone | None:
        """Return the first zone that the straight leg violates, or None. The ends may be equal."""
        return next(self.all_broken_by(start, end), None)

    def all_broken_by(
        self, start: Position, end: Position, margin_m: float = 0.0
    ) -> Iterator[Zone]:
        """Yield each zone that the straight leg violates, or comes within the margin of."""
        return self.all_broken_within([start, end], margin_m)

    def all_broken_within(
        self, corners: Sequence[Position], margin_m: float = 0.0
    ) -> Iterator[Zone]:
        """Yield each zone that is violated between these corners, that is in their convex hull."""
        if not self._shapes:
            return
        from shapely.geometry import MultiPoint, Point

        offsets = np.array([self._origin.east_north_m(position) for position in corners])
        if not (near := self._near(offsets, margin_m)):
            return
        hull = MultiPoint(offsets).convex_hull
        for zone, drawn in near:
            if zone.radius_m and zone.inclusion:
                farthest_m = max(drawn.distance(Point(offset)) for offset in offsets)
                broken = farthest_m > zone.radius_m - margin_m
            elif zone.radius_m:
                broken = drawn.distance(hull) < zone.radius_m + margin_m
            else:
                broken = not drawn.covers(hull) if zone.inclusion else drawn.intersects(hull)
                broken = broken or (margin_m > 0 and drawn.boundary.distance(hull) < margin_m)
            if broken:
                yield zone

    def too_near(self, position: Position, margin_m: float) -> str | None:
        """Return how the position violates a zone or its margin, or None if it does neither."""
        if broken := self.broken_by(position, position):
            return broken.violation
        if (zone := next(self.all_broken_by(position, position, margin_m), None)) is None:
            return None
        from shapely.geometry import Point

        drawn, point = shape(zone, self._origin), Point(self._origin.east_north_m(position))
        clear_m = abs((drawn if zone.radius_m else drawn.boundary).distance(point) - zone.radius_m)
        margin = option("margin_m", margin_m)
        return f"{clear_m:.1f} m from the edge of {zone.name!r}, within {margin}"

    def _near(self, points: Floats, margin_m: float) -> list[tuple[Zone, Any]]:
        """Return the zones and their shapes, except those that are plainly clear of the points."""
        low, high = points.min(axis=0) - margin_m, points.max(axis=0) + margin_m
        near = ((self._boxes[:, :2] <= high) & (self._boxes[:, 2:] >= low)).all(axis=1)
        return [self._shapes[index] for index in np.flatnonzero(near)]


def _has_three(points: Sequence[Position]) -> bool:
    """Return whether three of the points differ, without looking at all if the first three do."""
    rows = lon_lat(points)
    return any(len(set(map(tuple, some.tolist()))) >= 3 for some in (rows[:3], rows))


def least_distances_m(zones: Sequence[Zone], place: Position) -> Floats:
    """Return for each zone a distance that it is at least from this place, quickly."""
    west, south, east, north = np.array([zone.bounds for zone in zones]).reshape(-1, 4).T
    across = np.maximum(
        abs((place.lon - (west + east) / 2 + 180) % 360 - 180) - (east - west) / 2, 0
    )
    up = np.maximum(np.maximum(south - place.lat, place.lat - north), 0)
    # This gives the distance to the nearest meridian that the zone touches.
    sine = math.cos(math.radians(place.lat)) * np.sin(np.radians(np.minimum(across, 90)))
    degrees = np.maximum(np.degrees(np.arcsin(sine)), up)
    distances_m: Floats = _SHORT * DEGREE_M * degrees - [zone.radius_m for zone in zones]
    return distances_m


def _box(zone: Zone, drawn: Any) -> Floats:
    """Return the west, south, east and north limits of all that the zone forbids."""
    outwards = np.array([-1.0, -1.0, 1.0, 1.0])
    box: Floats = outwards * np.inf if zone.inclusion else drawn.bounds + outwards * zone.radius_m
    return box


@lru_cache(maxsize=2 * MAX_ZONES)
def shape(zone: Zone, origin: Position) -> Any:
    """Return the zone's polygon, or its circle's centre, in metres east and north of `origin`.

    A polygon that crosses itself covers both of its lobes.
    """
    from shapely.geometry import Point

    if zone.radius_m:
        return Point(origin.east_north_m(zone.points[0]))
    return area_within(origin.offsets_m(along_the_edges(zone.points)), not zone.inclusion)

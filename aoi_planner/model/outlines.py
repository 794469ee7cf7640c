"""Does geometry on outlines whose edges are straight in longitude and latitude.

That is what an edge means in GeoJSON, in the European formats and in PX4's fence. On the ground, a
long edge is therefore curved: one of 55 km at 60 degrees north is 100 m off the shortest line
between its ends. An edge takes the short way round the Earth, so an outline may cross 180 degrees.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from aoi_planner.core.arrays import Floats
from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position, PositionArray, lon_lat

DEGREE_M = 111_200.0
"""About how long a degree of latitude is."""
CRUMB_M2 = 1e-3
"""A polygon with less area than this is only left over from rounding."""
MOST_JAGGED = 300
"""An outline is at most this many times as long as wide. The work grows with the square of that."""
EARTH_RADIUS_M = 6.37e6
_SAG_M = 0.05  # No piece of a divided edge is farther than this from the true edge.
_DECIMALS = 9  # Degrees are rounded to this many decimals, which is a tenth of a millimetre.
_HAIR_M = 0.01  # A line that has no area is given this much on each side.


def unwrapped(rows: Floats) -> Floats:
    """Return rows of longitude and latitude in which the longitude never jumps by 360 degrees."""
    if len(rows) < 2 or np.ptp(rows[:, 0]) <= 180:
        return rows
    turns = np.cumsum(np.round(np.diff(rows[:, 0], prepend=rows[0, 0]) / 360))
    return np.column_stack([rows[:, 0] - 360 * turns, rows[:, 1]])


def divided(rows: Floats, pieces: Floats) -> Floats:
    """Return the line with each edge cut into equal parts, as many as `pieces` says for it."""
    counts = np.maximum(np.ceil(pieces), 1).astype(int)
    if not len(counts) or counts.max() == 1:
        return rows
    edges = np.repeat(np.arange(len(counts)), counts)
    shares = (np.arange(len(edges)) - np.repeat(np.cumsum(counts) - counts, counts)) / counts[edges]
    return np.vstack([rows[edges] + shares[:, None] * np.diff(rows, axis=0)[edges], rows[-1:]])


def along_the_edges(corners: Sequence[Position]) -> PositionArray:
    """Return the corners of a polygon, with so many points between that short legs follow it."""
    rows = lon_lat(corners)
    rows = unwrapped(np.vstack([rows, rows[:1]]))
    lats = np.radians(np.minimum(abs(rows[:, 1]), 89.0))
    steps = np.diff(rows, axis=0) * DEGREE_M
    lengths_m = np.hypot(steps[:, 0] * np.cos(np.minimum(lats[:-1], lats[1:])), steps[:, 1])
    curvatures = 2 * (np.tan(np.maximum(lats[:-1], lats[1:])) + 0.1) / EARTH_RADIUS_M
    return PositionArray(divided(rows, lengths_m * np.sqrt(curvatures / (8 * _SAG_M)))[:-1])


def parts_of(geometry: Any, kind: str = "Polygon") -> list[Any]:
    """Return the single geometries of this kind in any geometry of shapely, without crumbs."""
    if hasattr(geometry, "geoms"):
        return [part for member in geometry.geoms for part in parts_of(member, kind)]
    is_crumb = geometry.is_empty or (kind == "Polygon" and geometry.area < CRUMB_M2)
    return [geometry] if geometry.geom_type == kind and not is_crumb else []


def area_within(ring: Floats, keep_spikes: bool) -> Any:
    """Return the area within a ring of metres, which is both lobes if the ring crosses itself.

    A spike, where the ring goes out and comes back the same way, has no area. It is left out, or
    with `keep_spikes` given a hair's breadth. Raise `InputError` if the ring is too jagged.
    """
    from shapely.geometry import Polygon
    from shapely.ops import unary_union
    from shapely.validation import make_valid

    if len(ring) > MOST_JAGGED:
        length_m, width_m = (
            np.hypot(*np.diff(ring, axis=0).T).sum(),
            np.hypot(*np.ptp(ring, axis=0)),
        )
        if length_m > MOST_JAGGED * width_m:
            raise InputError(
                f"its outline is {length_m / width_m:,.0f} times as long as it is wide, over the "
                f"limit of {MOST_JAGGED}: draw it with fewer spikes"
            )
    if (polygon := Polygon(ring)).is_valid:
        return polygon
    mended = make_valid(polygon)
    spikes = parts_of(mended, "LineString") if keep_spikes else []
    hairs = [spike.buffer(_HAIR_M, cap_style=3, join_style=2) for spike in spikes]
    return unary_union([*parts_of(mended), *hairs] or [polygon.exterior.buffer(_HAIR_M)])


class LonLatFrame:
    """Stretches longitude and latitude so that they are about metres from `origin`.

    Edges stay straight in this frame, unlike in the local frame. Its scale is true only near the
    latitude of the origin.
    """

    def __init__(self, origin: Position) -> None:
        self._zero = np.array([origin.lon, origin.lat])
        self._scale = DEGREE_M * np.array([max(math.cos(math.radians(origin.lat)), 1e-3), 1.0])

    def metres(self, positions: Sequence[Position]) -> Floats:
        """Return a row of x and y for each position of a line."""
        rows = unwrapped(lon_lat(positions)) - self._zero
        middle = (rows[:, 0].min() + rows[:, 0].max()) / 2
        metres: Floats = (rows - (360 * round(middle / 360), 0)) * self._scale
        return metres

    def degrees(self, metres: Any) -> Floats:
        """Return a row of longitude and latitude for each point. A longitude may be past 180."""
        rows: Floats = np.round(np.array(metres) / self._scale + self._zero, _DECIMALS)
        return rows

    def corners(self, ring: Any) -> PositionArray:
        """Return the corners of a ring of shapely."""
        return PositionArray(self.degrees(ring.coords)[:-1])

    def cut_at_the_antimeridian(self, area: Any) -> list[Any]:
        """Return the area as polygons of which none crosses 180 degrees."""
        from shapely.geometry import box

        west, south, east, north = area.bounds
        edge = (math.copysign(180, self._zero[0]) - self._zero[0]) * self._scale[0]
        if not west < edge < east:
            return parts_of(area)
        sides = box(west - 1, south - 1, edge, north + 1), box(edge, south - 1, east + 1, north + 1)
        return [part for side in sides for part in parts_of(area.intersection(side))]

    def on_one_side(self, ring: Any) -> Floats:
        """Return the rows of a ring that does not cross 180 degrees, and may touch it."""
        rows = self.degrees(ring.coords)
        on_the_map: Floats = rows - (360 * round(rows[:, 0].mean() / 360), 0)
        return np.round(on_the_map, _DECIMALS)

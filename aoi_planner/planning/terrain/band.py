"""Lays a path of few straight legs into the band between the least height and the ceiling.

The method begins with the straight line between the two ends. Wherever that leaves the band by
the most, it gets a waypoint a little inside the band, and both halves are treated likewise. Without
that room it would give the taut string, which climbs and descends the least. With more room it
needs fewer waypoints, each of which costs time too.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from aoi_planner.core.arrays import Floats
from aoi_planner.core.geodesy import Position
from aoi_planner.core.polylines import sampled
from aoi_planner.model.flight_time import flight_times_s, sloped_times_s
from aoi_planner.model.ground import Ground
from aoi_planner.model.separation import Layer
from aoi_planner.model.settings import FlightSettings
from aoi_planner.model.stop import Stop, via

LEAST_BAND_M = 6.0
"""A band that is narrower than this cannot be flown in."""
ROOMS_M = (12.0, 4.0, 30.0)
"""How far inside the band a waypoint may be put. The first is the best guess."""
STEP_M = 5.0
"""A path is held to the band at points that are at most this far apart."""
_SPARE_M = 1.0  # A stop is this much above the least height, so that a ripple needs no waypoint.


class Profile(NamedTuple):
    """Holds a path with its heights, from one end to the other."""

    points: Floats
    """A row of metres east and north for each waypoint."""
    heights_m: Floats


class Band:
    """Gives heights above the server's ground that keep within the band."""

    def __init__(self, ground: Ground, flight: FlightSettings, layer: Layer) -> None:
        """The altitude in `flight` is that of the layer's bottom."""
        self.ground = ground
        self._layer = layer
        self._flight = flight

    def height_m(self, position: Position) -> float:
        """Return the height of a stop here, which is NaN where the ground is unknown."""
        floor_m, _ = self.limits_m(np.array([self.ground.origin.east_north_m(position)]))
        return round(float(floor_m[0]) + _SPARE_M, 1)

    def limits_m(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the band's bottom and top at rows of east and north. NaN is unknown.

        Where the ground leaves no room under the ceiling, the least height prevails.
        """
        layer, flight = self._layer, self._flight
        high_m, low_m = self.ground.at(points)
        floor_m, top_m = high_m + flight.altitude_m - layer.raised_m, low_m + flight.ceiling_m
        if layer == Layer():
            return floor_m, np.maximum(top_m, floor_m + LEAST_BAND_M)
        holds = np.hypot(*points.T) <= layer.radius_m
        bottom_m = self.ground.coarse.at(points)[0] + flight.altitude_m
        if layer.raised_m:  # The lowest vehicle has nobody beneath it.
            floor_m = np.where(holds, bottom_m, floor_m)
        top_m = np.maximum(top_m, floor_m + LEAST_BAND_M)
        return floor_m, np.where(holds, np.minimum(top_m, bottom_m + layer.thickness_m), top_m)

    def profile(
        self, corners: Floats, start_m: float, end_m: float, room_m: float
    ) -> Profile | None:
        """Return the path along these corners between two heights, or None over unknown ground.

        An end that is below the band, as it may be on a coarser grid than it was planned on, gets a
        vertical step.
        """
        marks_m, along_m, points = sampled(corners, min(STEP_M, 0.7 * self.ground.cell_m))
        floor_m, top_m = self.limits_m(points)
        if np.isnan(top_m).any():
            return None
        if (corners == corners[0]).all():
            return Profile(corners[[0, -1]], np.array([start_m, end_m]))
        ends_m = max(start_m, floor_m[0]), max(end_m, floor_m[-1])
        chosen = _waypoints(along_m, floor_m, top_m, ends_m, room_m)
        turns = np.searchsorted(along_m, marks_m)
        indices = np.union1d(list(chosen), turns)
        known = sorted(chosen)
        heights_m = np.interp(along_m[indices], along_m[known], [chosen[k] for k in known])
        if ends_m[0] > start_m + _SPARE_M:
            indices, heights_m = np.r_[0, indices], np.r_[start_m, heights_m]
        if ends_m[1] > end_m + _SPARE_M:
            indices, heights_m = np.r_[indices, indices[-1]], np.r_[heights_m, end_m]
        return Profile(points[indices], heights_m)

    def times_s(self, profile: Profile) -> tuple[float, float]:
        """Return the time to fly the path forwards, and backwards."""
        lengths_m = np.hypot(*np.diff(profile.points, axis=0).T)
        level_s = flight_times_s(lengths_m, self._flight)
        rises_m = np.diff(profile.heights_m)
        there_s, back_s = sloped_times_s(level_s, [rises_m, -rises_m], self._flight).sum(axis=1)
        return float(there_s), float(back_s)

    def vias(self, profile: Profile) -> list[Stop]:
        """Return the waypoints between the ends of the path."""
        inner = zip(*(part[1:-1].tolist() for part in profile), strict=True)
        return [via(self.ground.origin.moved(*at), round(height_m, 2)) for at, height_m in inner]


def _waypoints(
    along_m: Floats, floor_m: Floats, top_m: Floats, ends_m: tuple[float, float], room_m: float
) -> dict[int, float]:
    """Return the height of each waypoint, by the number of its sample."""
    last = len(along_m) - 1
    chosen, pending = {0: ends_m[0], last: ends_m[1]}, [(0, last)]

    def worst(a: int, b: int) -> tuple[int, bool] | None:
        """Return the sample at which a leg is farthest out of the band, and if it is too low."""
        if b - a < 2:
            return None
        slope = (chosen[b] - chosen[a]) / (along_m[b] - along_m[a])
        line_m = chosen[a] + slope * (along_m[a + 1 : b] - along_m[a])
        under_m, over_m = floor_m[a + 1 : b] - line_m, line_m - top_m[a + 1 : b]
        index = int(np.maximum(under_m, over_m).argmax())
        if max(under_m[index], over_m[index]) <= 0:
            return None
        return a + 1 + index, bool(under_m[index] > 0)

    while pending:
        a, b = pending.pop()
        if found := worst(a, b):
            index, is_low = found
            inside_m = min(room_m, (top_m[index] - floor_m[index]) / 2)
            chosen[index] = floor_m[index] + inside_m if is_low else top_m[index] - inside_m
            pending += [(a, index), (index, b)]
    before, order = 0, sorted(chosen)
    for index, after in pairwise(order[1:]):  # Later ones may make it needless.
        if worst(before, after):
            before = index
        else:
            del chosen[index]
    return chosen

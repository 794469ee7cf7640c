"""Finds the way between two stops over terrain: round the zones, and round a hill or over it.

A leg that the ground slows down is bent sideways, first at its middle and then at the middles of
its halves, for as long as that is quicker. Both directions take the same way, at their own times.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from aoi_planner.core.arrays import Floats
from aoi_planner.model.flight_time import sloped_times_s
from aoi_planner.model.settings import FlightSettings
from aoi_planner.model.stop import Stop
from aoi_planner.planning.airspace.visibility_graph import Airspace
from aoi_planner.planning.legs import Legs
from aoi_planner.planning.terrain.band import ROOMS_M, Band, Profile

# A leg is bent by these shares of its length to either side, and its halves by the second set.
_BENDS = ((0.07, 0.15, 0.27, 0.42), (0.1, 0.25))
_WORTH_S, _WORTH = 6.0, 0.04  # A bend is tried if the ground costs this much, and this share.


class _Way(NamedTuple):
    """Holds a path with its heights, and the time to fly it there and back."""

    profile: Profile | None
    """It is None if there is no way."""
    both_s: float


class TerrainLegs(Legs):
    """Gives the legs between stops that have their heights."""

    def __init__(self, space: Airspace, flight: FlightSettings, band: Band) -> None:
        super().__init__(space, flight)
        self._band, self._origin = band, band.ground.origin

    def placed(self, stop: Stop) -> Stop:
        return replace(stop, altitude_m=self._band.height_m(stop.position))

    def least_times_s(self, stops: Sequence[Stop]) -> Floats:
        """Return the times of level flight or, if longer, those of the climbs and the descents."""
        heights_m = np.array([stop.altitude_m for stop in stops])
        rises_m = heights_m - heights_m[:, None]
        return sloped_times_s(super().least_times_s(stops), rises_m, self._flight)

    def _vias(self, start: Stop, end: Stop) -> list[Stop] | None:
        if (vias := self._space.vias(start.position, end.position)) is None:
            return None
        corners = self._origin.offsets_m([start.position, *vias, end.position])
        best = self._along(corners, start, end, ROOMS_M[0])
        level_s = np.hypot(*np.diff(corners, axis=0).T).sum() / self._flight.speed_mps
        rises_m = np.array([1, -1]) * start.rise_m(end)
        least_s = self._space.leg_s(start.position, end.position)
        least_s = float(sloped_times_s(max(level_s, least_s), rises_m, self._flight).sum())
        for bends in _BENDS:
            if best.both_s - least_s < max(2 * _WORTH_S, _WORTH * least_s):
                break
            for index in range(len(corners) - 1, 0, -1):
                corners, best = self._bent(corners, index, bends, best, start, end)
        if best.profile and len(best.profile.points) > len(corners):
            others = (self._along(corners, start, end, room_m) for room_m in ROOMS_M[1:])
            best = min([best, *others], key=lambda way: way.both_s)
        return best.profile and self._band.vias(best.profile)

    def _bent(
        self,
        corners: Floats,
        index: int,
        bends: tuple[float, ...],
        best: _Way,
        start: Stop,
        end: Stop,
    ) -> tuple[Floats, _Way]:
        """Return the corners with one more before `index` and their way, if that is quicker."""
        a, b = corners[index - 1], corners[index]
        sideways, chosen = (b - a)[::-1] * (-1, 1), corners
        length_m = np.hypot(*np.diff(corners, axis=0).T).sum()
        for share in (sign * bend for bend in bends for sign in (1, -1)):
            longer_m = np.hypot(*sideways) * (np.hypot(1, 2 * share) - 1)
            if 2 * (length_m + longer_m) / self._flight.speed_mps >= best.both_s:
                break
            corner = (a + b) / 2 + share * sideways
            bent = np.insert(corners, index, corner, axis=0)
            way = self._along(bent, start, end, ROOMS_M[0])
            if way.both_s < best.both_s - 1 and self._is_clear(a, corner, b):
                chosen, best = bent, way
        return chosen, best

    def _is_clear(self, before: Floats, corner: Floats, after: Floats) -> bool:
        """Return whether both legs of a bend are clear of the zones and their margins."""
        a, middle, b = (self._origin.moved(*point) for point in (before, corner, after))
        return self._space.vias(a, middle) == [] and self._space.vias(middle, b) == []

    def _along(self, corners: Floats, start: Stop, end: Stop, room_m: float) -> _Way:
        profile = self._band.profile(
            corners, start.altitude_m or 0.0, end.altitude_m or 0.0, room_m
        )
        return _Way(profile, sum(self._band.times_s(profile)) if profile else np.inf)

"""Finds the way between two stops over terrain: round the zones, and round a hill or over it.

A leg that the ground slows down is bent sideways, first at its middle and then at the middles of
its halves, for as long as that is quicker. Both directions take the same way, at their own times.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from aoi_planner.core.arrays import Floats
from aoi_planner.core.geodesy import Position
from aoi_planner.model.flight_time import sloped_times_s
from aoi_planner.model.ground import Ground
from aoi_planner.model.settings import FlightSettings
from aoi_planner.model.stop import Stop
from aoi_planner.planning.airspace.visibility_graph import Airspace
from aoi_planner.planning.terrain.band import ROOMS_M, Band, Profile

# A leg is bent by these shares of its length to either side, and its halves by the second set.
_BENDS = ((0.07, 0.15, 0.27, 0.42), (0.1, 0.25))
_WORTH_S, _WORTH = 6.0, 0.04  # A bend is tried if the ground costs this much, and this share.


class Leg(NamedTuple):
    """Holds a way with its heights, and its time in each direction, without holds."""

    profile: Profile | None
    """It is None if there is no way."""
    there_s: float
    back_s: float

    @property
    def both_s(self) -> float:
        return self.there_s + self.back_s


_NO_WAY = Leg(None, np.inf, np.inf)


class _End(NamedTuple):
    """Holds what a leg's way depends on at one of its stops."""

    position: Position
    height_m: float


@lru_cache(maxsize=32)
def terrain_legs(
    space: Airspace, ground: Ground, flight: FlightSettings, thickness_m: float | None
) -> "TerrainLegs":
    """Return the legs for this airspace and ground. It is cached, so that a replan reuses them."""
    return TerrainLegs(space, Band(ground, flight, thickness_m), flight)


class TerrainLegs:
    """Gives the ways between stops that have their heights, and remembers them."""

    def __init__(self, space: Airspace, band: Band, flight: FlightSettings) -> None:
        self.band = band
        self._space, self._flight, self._origin = space, flight, band.ground.origin
        self._leg = lru_cache(50_000)(self._new_leg)

    def times_s(self, start: Stop, end: Stop) -> tuple[float, float]:
        """Return the time from one stop to the other and back, which is infinite without a way."""
        leg, is_reversed = self._between(start, end)
        return (leg.back_s, leg.there_s) if is_reversed else (leg.there_s, leg.back_s)

    def vias(self, start: Stop, end: Stop) -> list[Stop] | None:
        """Return the waypoints between two stops, or None if there is no way."""
        leg, is_reversed = self._between(start, end)
        return leg.profile and self.band.vias(leg.profile)[:: -1 if is_reversed else 1]

    def _between(self, start: Stop, end: Stop) -> tuple[Leg, bool]:
        a, b = (_End(it.position, it.altitude_m or 0.0) for it in (start, end))
        is_reversed = (start.position.lat, start.position.lon) > (
            end.position.lat,
            end.position.lon,
        )
        return (self._leg(b, a) if is_reversed else self._leg(a, b)), is_reversed

    def _new_leg(self, start: _End, end: _End) -> Leg:
        if (vias := self._space.vias(start.position, end.position)) is None:
            return _NO_WAY
        corners = self._origin.offsets_m([start.position, *vias, end.position])
        best = self._along(corners, start, end, ROOMS_M[0])
        level_s = np.hypot(*np.diff(corners, axis=0).T).sum() / self._flight.speed_mps
        rises_m = np.array([1, -1]) * (end.height_m - start.height_m)
        least_s = self._space.leg_s(start.position, end.position)
        least_s = float(sloped_times_s(max(level_s, least_s), rises_m, self._flight).sum())
        for bends in _BENDS:
            if best.both_s - least_s < max(2 * _WORTH_S, _WORTH * least_s):
                break
            for index in range(len(corners) - 1, 0, -1):
                corners, best = self._bent(corners, index, bends, best, start, end)
        if best.profile and len(best.profile.points) > len(corners):
            others = (self._along(corners, start, end, room_m) for room_m in ROOMS_M[1:])
            best = min([best, *others], key=lambda leg: leg.both_s)
        return best

    def _bent(
        self,
        corners: Floats,
        index: int,
        bends: tuple[float, ...],
        best: Leg,
        start: _End,
        end: _End,
    ) -> tuple[Floats, Leg]:
        """Return the corners with one more before `index` and their leg, if that is quicker."""
        a, b = corners[index - 1], corners[index]
        sideways, chosen = (b - a)[::-1] * (-1, 1), corners
        length_m = np.hypot(*np.diff(corners, axis=0).T).sum()
        for share in (sign * bend for bend in bends for sign in (1, -1)):
            longer_m = np.hypot(*sideways) * (np.hypot(1, 2 * share) - 1)
            if 2 * (length_m + longer_m) / self._flight.speed_mps >= best.both_s:
                break
            corner = (a + b) / 2 + share * sideways
            bent = np.insert(corners, index, corner, axis=0)
            leg = self._along(bent, start, end, ROOMS_M[0])
            if leg.both_s < best.both_s - 1 and self._is_clear(a, corner, b):
                chosen, best = bent, leg
        return chosen, best

    def _is_clear(self, before: Floats, corner: Floats, after: Floats) -> bool:
        """Return whether both legs of a bend are clear of the zones and their margins."""
        a, middle, b = (self._origin.moved(*point) for point in (before, corner, after))
        return self._space.vias(a, middle) == [] and self._space.vias(middle, b) == []

    def _along(self, corners: Floats, start: _End, end: _End, room_m: float) -> Leg:
        if (profile := self.band.profile(corners, start.height_m, end.height_m, room_m)) is None:
            return _NO_WAY
        return Leg(profile, *self.band.times_s(profile))

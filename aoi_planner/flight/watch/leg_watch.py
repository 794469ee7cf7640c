"""Tells whether a vehicle keeps to one leg and gets to its end, whatever may keep it from that.

A vehicle is off course if it is beside the leg, above it or below it, if it moves away from a
waypoint that it has come near, or if it gets no nearer. Only positions and the vehicle's own clock
count, so a slow link or a slow simulation changes nothing, and wind only if it holds the vehicle
up.

Most legs begin at a waypoint, where the vehicle is at rest. A leg that begins anywhere else, after
an upload or a pause, leaves the vehicle the room and the time to brake and to turn.
"""

import math

from aoi_planner.flight.mission.legs import ABOVE_OR_BELOW_M, BESIDE_M, offsets_m
from aoi_planner.flight.mission.turning import braking_m
from aoi_planner.mavlink.telemetry import Fix
from aoi_planner.model.settings import FlightSettings
from aoi_planner.model.stop import Stop, via

# A report may trail by a second, so a deviation counts once it has lasted this long.
_LASTING_S = 1.9
_STALLED_S = 7.0  # A vehicle makes no progress if it has got no nearer in this time.
_NEARER_M = 1.0
_NEAR_M = 8.0  # A waypoint that is missed is passed within its radius and this much more.
_PAST_M = 3.0  # A vehicle is past a waypoint if it is this much farther away than it has been.
_AT_REST_MPS = 2.0  # A vehicle that is no faster than this needs no room to brake.
_REACTION_S = 3.0  # The turn onto a leg may begin this long after we have heard of that leg.


class LegWatch:
    """Follows the vehicle along one leg. All times are on the vehicle's clock."""

    def __init__(
        self, start: Stop | None, end: Stop, fix: Fix, flight: FlightSettings, delay_s: float = 0.0
    ) -> None:
        """`start` is None if the leg begins at the vehicle, which may stay there for `delay_s`."""
        self.end = end
        self._start, self._is_planned = start or via(fix.position, fix.height_m), start is not None
        self._radius_m = flight.acceptance_radius_m
        self._beside_m, self._settled_s = BESIDE_M + self._radius_m, fix.time_s + delay_s
        if start is None:
            self._beside_m += braking_m(flight, fix.speed_mps) + fix.speed_mps * _REACTION_S
            self._settled_s += _REACTION_S + 2 * fix.speed_mps / flight.acceleration_mps2
        self._left_m = self._nearest_m = math.inf
        self._nearer_s = fix.time_s
        self._deviates_since_s = math.inf

    def may_be_overshot(self, fix: Fix) -> bool:
        """Return whether the vehicle is moving, and has had no time to brake for the leg's end."""
        return fix.time_s < self._settled_s and fix.speed_mps > _AT_REST_MPS

    def trouble(self, fix: Fix) -> str | None:
        """Take the next position, and return how the vehicle is off course, if it is."""
        here = via(fix.position, fix.height_m)
        level_m, rise_m = here.position.distance_m(self.end.position), abs(here.rise_m(self.end))
        away_m, is_settled = math.hypot(level_m, rise_m), fix.time_s > self._settled_s
        # The sum also falls during a climb on the spot, as at a takeoff or a resume.
        if level_m + rise_m <= self._left_m - _NEARER_M or not is_settled:
            self._left_m, self._nearer_s = level_m + rise_m, fix.time_s
        self._nearest_m = min(self._nearest_m, away_m) if is_settled else math.inf
        deviation = self._off_the_leg(here) or self._past_the_end(away_m)
        self._deviates_since_s = min(self._deviates_since_s, fix.time_s) if deviation else math.inf
        if fix.time_s - self._deviates_since_s >= _LASTING_S:
            return deviation
        hold_s = self.end.hold_s if away_m <= self._radius_m + _PAST_M else 0.0
        if fix.time_s - self._nearer_s > _STALLED_S + hold_s:
            return f"makes no progress, {away_m:.0f} m from its waypoint"
        return None

    def _off_the_leg(self, here: Stop) -> str | None:
        if self._is_planned:
            beside_m, above_m = offsets_m(here, self._start, self.end, self._beside_m)
        else:  # It may change its height anywhere on the way.
            start, end = (via(stop.position, here.altitude_m) for stop in (self._start, self.end))
            beside_m, _ = offsets_m(here, start, end, self._beside_m)
            rises_m = self._start.rise_m(here), self.end.rise_m(here)
            above_m = min(rises_m) if min(rises_m) > 0 else min(0.0, max(rises_m))
        if abs(above_m) > ABOVE_OR_BELOW_M:
            return f"is {abs(above_m):.0f} m {'above' if above_m > 0 else 'below'} its path"
        return f"is {beside_m:.0f} m off its path" if beside_m > self._beside_m else None

    def _past_the_end(self, away_m: float) -> str | None:
        has_come_near = self._nearest_m <= self._radius_m + _NEAR_M
        if has_come_near and away_m > max(self._nearest_m, self._radius_m) + _PAST_M:
            return f"has missed its waypoint, and is {away_m:.0f} m past it"
        return None

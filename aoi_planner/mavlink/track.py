"""Where the vehicle has been of late."""

from collections import deque

import numpy as np

from aoi_planner.mavlink.telemetry import Fix
from aoi_planner.patrol.geodesy import Position

GAP_S = 3.0
"""Positions that are farther apart in time do not tell the way between them."""
_FIXES = 3000
_SLACK_M = 2.0
_TOP_MPS = 50.0


class Track:
    def __init__(self) -> None:
        self._fixes: deque[Fix] = deque(maxlen=_FIXES)

    @property
    def latest(self) -> Fix | None:
        return self._fixes[-1] if self._fixes else None

    def add(self, fix: Fix) -> None:
        if len(self._fixes) > 1 and fix.time_s - self._fixes[-2].time_s < 0.2:
            self._fixes.pop()
        self._fixes.append(fix)

    def last_near_s(self, place: Position, radius_m: float, since_s: float) -> float | None:
        """When the vehicle was last within the radius, at a position or between two."""
        fixes = [fix for fix in self._fixes if fix.time_s >= since_s]
        distances_m = place.distances_m([fix.position for fix in fixes])
        reach_m = radius_m + _SLACK_M
        for index in map(int, np.flatnonzero(distances_m < reach_m + _TOP_MPS * GAP_S)[::-1]):
            fix, before = fixes[index], fixes[max(0, index - 1)]
            if distances_m[index] <= reach_m:
                return fix.time_s
            detour_m = distances_m[index] + distances_m[max(0, index - 1)]
            detour_m -= before.position.distance_m(fix.position)
            if fix.time_s - before.time_s <= GAP_S and detour_m <= reach_m:
                return before.time_s
        return None

"""Keeps the vehicle's recent positions, to tell whether and when it has passed a stop.

The autopilot's report of a reached waypoint can be lost, and its index also moves on when someone
skips one. Only the track tells these two apart.
"""

from collections import deque

import numpy as np

from aoi_planner.core.geodesy import Position
from aoi_planner.mavlink.telemetry import Fix

GAP_S = 3.0
"""Between positions that are farther apart in time than this, the path is unknown."""
_FIXES = 3000  # The most positions that are kept.
_SLACK_M = 2.0  # This is added to the radius, because positions are only samples of the path.
_TOP_MPS = 50.0  # The highest speed that is assumed, to rule out far positions quickly.


class RecentTrack:
    """Holds the latest positions in time order."""

    def __init__(self) -> None:
        self._fixes: deque[Fix] = deque(maxlen=_FIXES)

    @property
    def latest(self) -> Fix | None:
        return self._fixes[-1] if self._fixes else None

    def add(self, fix: Fix) -> None:
        """Add a position. Those that come very fast are thinned out, but the latest is kept."""
        if len(self._fixes) > 1 and fix.time_s - self._fixes[-2].time_s < 0.2:
            self._fixes.pop()
        self._fixes.append(fix)

    def last_near_s(self, place: Position, radius_m: float, since_s: float) -> float | None:
        """Return when the vehicle was last near `place` since `since_s`, or None if it was not.

        It was near if a position is within the radius and the slack. It was also near between two
        positions if going through `place` would lengthen that step by no more than the same.
        """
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

"""Counts the laps that are left of a flight, across all the missions that it is flown on.

The autopilot does not report how often it has taken the jump, and a mission has a whole number of
laps. A replacement therefore rounds the laps that the flight is owed. What rounding drops or adds
is carried over, so that a series of replacements neither adds nor loses laps.
"""

import math
from dataclasses import dataclass


@dataclass
class LapCount:
    """Holds the laps of one mission."""

    left: int
    """The laps that this mission still has to fly, including the present one."""
    by_time: float
    """The same with its fraction, as the time flown gives it. A change of route takes time too."""
    is_known: bool = True
    """Whether the laps have been counted since the upload, and are not an estimate."""
    spare: float = 0.0
    """The laps that the flight is owed beyond those of this mission. It may be negative."""

    def owed(self, by_stops: float) -> float:
        """Return the laps that a new mission should fly, given those left by the stops passed."""
        return self.spare + min(by_stops, self.by_time)

    def end_a_lap(self) -> None:
        """Note that the vehicle has taken the jump, so that at least one lap is left."""
        self.left = max(1, self.left - 1)

    def limit(self, owed: float) -> None:
        """Lower the laps to an estimate, for a mission that was recognised in flight."""
        self.left = max(1, math.ceil(min(self.left, owed + 1)))
        self.by_time, self.is_known = min(self.by_time, owed), False

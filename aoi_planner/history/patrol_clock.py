"""Gives the planner a clock that never steps, and that goes on where the last planner stopped.

Ages are differences on this clock, or on a vehicle's clock that is tied to it. The time of day is
used only to date the history, and to tell how long the computer was off.

A reboot of the computer leaves an outage, whose length may be unknown or wrong. It stays open until
the time of day is synchronised, or until a bridge that has run through it tells its length.
"""

from dataclasses import dataclass
from typing import Any

from aoi_planner.history.computer_clocks import ClockReading, elapsed

_STEP_S = 1.0  # The time of day has been stepped if it moves by more than this against our clock.
_DOUBTFUL_STEP_S = 60.0  # A step forward of more than this shows that it was wrong at the reboot.
_SET_SINCE_S = 1.6e9  # A time of day before September 2020 is that of a clock that was never set.


@dataclass
class Outage:
    """Describes the time for which the computer was off."""

    before: ClockReading
    """The last reading that was saved before it."""
    began_s: float
    """The time of that reading on the patrol's clock."""
    is_known: bool


class PatrolClock:
    """Follows the computer's clocks. Call `tick` before reading it."""

    def __init__(self, reading: ClockReading, memory: dict[str, Any] | None = None) -> None:
        self.reading = reading
        self.now_s = 0.0
        self.utc_s = reading.utc_s
        """The time of day. While the computer's is not set, it counts on from the last one."""
        self.outage: Outage | None = None
        self._was_stepped = False
        """Whether the time of day was stepped in this boot, away from its hardware clock's."""
        if memory:
            before = ClockReading(**memory["reading"])
            passed = elapsed(before, reading)
            self.now_s = memory["now_s"] + passed.time_s
            if reading.utc_s < _SET_SINCE_S:
                self.utc_s = memory["utc_s"] + passed.time_s
            if before.boot != reading.boot or not passed.is_known:
                self.outage = Outage(before, memory["now_s"], passed.is_known)
            else:
                step_s = reading.utc_s - before.utc_s - (reading.steady_s - before.steady_s)
                self._was_stepped = not before.follows_a_hardware_clock or abs(step_s) > _STEP_S

    @property
    def memory(self) -> dict[str, Any]:
        """What the next planner needs in order to go on."""
        reading = self.reading._asdict()
        reading["follows_a_hardware_clock"] &= not self._was_stepped
        return {"reading": reading, "now_s": self.now_s, "utc_s": self.utc_s}

    def tick(self, reading: ClockReading) -> float:
        """Advance to this reading. Return by how much the time of day has been stepped, or 0."""
        before, self.reading = self.reading, reading
        self.now_s += elapsed(before, reading).time_s
        expected_s = self.utc_s + reading.steady_s - before.steady_s
        self.utc_s = reading.utc_s if reading.utc_s >= _SET_SINCE_S else expected_s
        step_s = self.utc_s - expected_s
        if self.outage and step_s > _DOUBTFUL_STEP_S:
            self.outage.is_known = False
        self._was_stepped |= abs(step_s) > _STEP_S
        return step_s if abs(step_s) > _STEP_S else 0.0

    def missing_s(self) -> float | None:
        """Return how much longer the outage was than we have taken it to be, once that is sure."""
        if not (self.outage and self.reading.is_synchronised):
            return None
        passed = elapsed(self.outage.before, self.reading)
        return passed.time_s - (self.now_s - self.outage.began_s) if passed.is_known else None

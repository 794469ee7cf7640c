"""Gives the planner a clock that never steps, and that goes on where the last planner stopped.

Ages are differences on this clock, or on a vehicle's clock that is tied to it. The time of day is
used only to date the history, and to tell how long the computer was off.

The history's dates follow a step forward at once. They do not follow a step back, which would date
new rows before old ones. Like a slewed system clock, they run a little slow until the time of day
has caught up. Only a step that would take weeks to make good is followed.

A reboot of the computer leaves an outage, whose length may be unknown or wrong. It stays open until
the time of day is synchronised, or until a bridge that has run through it tells its length.
"""

from dataclasses import dataclass
from typing import Any

from aoi_planner.history.computer_clocks import ClockReading, elapsed

SLEW = 0.05
"""Dates that are ahead of the time of day run slow by this share."""
MOST_SLEWED_S = 86_400.0
SET_SINCE_S = 1.6e9
"""A time of day before September 2020 is that of a clock that was never set."""
_STEP_S = 1.0  # The time of day has been stepped if it moves by more than this against our clock.
_DOUBTFUL_STEP_S = 60.0  # A step forward of more than this shows that it was wrong at the reboot.


@dataclass
class Outage:
    """Describes the time for which the computer was off."""

    before: ClockReading
    """The last reading that was saved before it."""
    began_s: float
    """The time of that reading on the patrol's clock."""
    is_known: bool


@dataclass(frozen=True)
class Step:
    """Describes a step of the time of day. Both of its sizes are negative for a step back."""

    time_of_day_s: float
    dates_s: float
    """How far the history's dates have jumped with it."""


class PatrolClock:
    """Follows the computer's clocks. Call `tick` before reading it."""

    def __init__(self, reading: ClockReading, memory: dict[str, Any] | None = None) -> None:
        """With a `memory`, it stands where the last planner stopped, until the first `tick`."""
        self.reading = ClockReading(*memory["reading"]) if memory else reading
        self.now_s: float = memory["now_s"] if memory else 0.0
        self.utc_s: float = memory["utc_s"] if memory else reading.utc_s
        """The date that the history gives to the present."""
        self.outage: Outage | None = None
        if memory and (outage := memory["outage"]):
            self.outage = Outage(ClockReading(*outage[0]), *outage[1:])

    @property
    def memory(self) -> dict[str, Any]:
        """What the next planner needs in order to go on."""
        outage = self.outage and list(vars(self.outage).values())
        return {"reading": self.reading, "now_s": self.now_s, "utc_s": self.utc_s, "outage": outage}

    def tick(self, reading: ClockReading) -> Step | None:
        """Advance to this reading, and return the step that the time of day has made, if any."""
        before, self.reading = self.reading, reading
        passed = elapsed(before, reading)
        real_s = elapsed(before._replace(simulated_s=None), reading).time_s
        step_s = reading.utc_s - before.utc_s - real_s
        if before.boot != reading.boot or not passed.is_known:
            self.outage = Outage(before, self.now_s, passed.is_known)
        elif self.outage and step_s > _DOUBTFUL_STEP_S:
            self.outage.is_known = False
        self.now_s += passed.time_s
        expected_s = self.utc_s + real_s
        if reading.utc_s < SET_SINCE_S:
            self.utc_s = expected_s
        elif self.utc_s > reading.utc_s + MOST_SLEWED_S:
            self.utc_s = reading.utc_s
        else:
            self.utc_s = max(reading.utc_s, expected_s - SLEW * real_s)
        jump_s = self.utc_s - expected_s
        return Step(step_s, jump_s) if abs(step_s) > _STEP_S else None

    def missing_s(self) -> float | None:
        """Return how much longer the outage was than we have taken it to be, once that is sure."""
        if not (self.outage and self.reading.is_synchronised):
            return None
        passed = elapsed(self.outage.before, self.reading)
        return passed.time_s - (self.now_s - self.outage.began_s) if passed.is_known else None

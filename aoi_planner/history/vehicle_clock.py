"""Keeps one vehicle's time, through restarts of its bridge and at any speed-up of a simulation.

The time follows the vehicle's own clock while that is heard, and the patrol's clock in between.
Each run of a bridge has a clock of its own, which is set against this one when it is first heard.
So it does not matter what time of day the bridge's computer shows.

A sped-up simulation gets ahead of the time of day, and its history is dated as far ahead. Once a
vehicle has kept pace with real time for a while, its dates are slewed back to the time of day.
"""

import math
from dataclasses import asdict, dataclass, field
from typing import Any

from aoi_planner.history.patrol_clock import MOST_SLEWED_S, SLEW, PatrolClock
from aoi_planner.model.vehicle_events import Present

STAMPS = ""
"""The name of the run that stands for the stamps of a bridge which sends no events."""
_MOST_RUNS = 120
_SIMULATED_S = 5.0  # A real vehicle's clock does not get this far ahead of the time of day.
_REORDERING_S = 5.0  # A stamp that is further back than this is from another clock.
_LOST_S = 60.0  # So is one that has fallen this far behind our own clock.
_LEAP_S = 86_400.0  # And so is one that has leapt this far ahead.
_PACED_S = 600.0  # A vehicle's pace is measured over this much time.
_PACE_TOLERANCE = 0.05  # Within this share of our own, that pace is real time's.


@dataclass
class Run:
    """Holds what is known of one run of a bridge."""

    offset_s: float | None = None
    """What is added to its times. It is None for a run that had ended before we heard of it."""
    latest_s: float = -math.inf
    """The latest time on its own clock."""
    heard: int = 0
    """The number of the last of its events that has been counted."""


@dataclass
class _Memory:
    lead_s: float = 0.0
    """How far the vehicle's time is ahead of the patrol's clock."""
    ahead_s: float = 0.0
    """How far it is ahead of the time of day."""
    booted_s: float | None = None
    """When its autopilot was switched on."""
    runs: dict[str, Run] = field(default_factory=dict)


class VehicleClock:
    """Turns the times of a bridge's runs into the vehicle's time, and that into the time of day."""

    def __init__(self, patrol: PatrolClock, memory: dict[str, Any] | None = None) -> None:
        self._patrol = patrol
        self._kept = _Memory(**(memory or {}))
        self._kept.runs = {name: Run(**run) for name, run in (memory or {}).get("runs", {}).items()}
        self._pace_since_s = patrol.now_s
        """When the present measurement of the vehicle's pace began."""
        self._pace_ahead_s = self._kept.ahead_s
        """How far it was ahead of the time of day then."""
        self._slewed_s: float | None = None
        """When its dates were last slewed. It is None unless it keeps pace with real time."""
        self._lacks_the_uptime = False

    @property
    def memory(self) -> dict[str, Any]:
        """What the next planner needs in order to go on."""
        return asdict(self._kept)

    @property
    def runs(self) -> dict[str, Run]:
        """The latest runs by their ids."""
        return self._kept.runs

    @property
    def now_s(self) -> float:
        """The vehicle's present time."""
        return self._patrol.now_s + self._kept.lead_s

    @property
    def ahead_s(self) -> float:
        """How far a simulation has got ahead of the time of day."""
        return self._kept.ahead_s

    def utc_s(self, time_s: float) -> float:
        """Return the time of day for a time of this vehicle."""
        return self._patrol.utc_s + self._kept.ahead_s + time_s - self.now_s

    def note_simulated(self, gain_s: float) -> None:
        """Note that the patrol's clock has got this much ahead of real time, by `/clock`."""
        self._kept.ahead_s += gain_s

    def add_run(self, name: str, run: Run) -> Run:
        """Remember a run, and forget the oldest if there are too many."""
        self._kept.runs = dict([*self.runs.items()][-_MOST_RUNS:]) | {name: run}
        return run

    def begin_run(self, name: str, present: Present, ahead_s: float) -> None:
        """Set a new run's clock against the vehicle's time.

        `ahead_s` is how far the fleet is ahead of the time of day, which this vehicle joins.
        """
        if all(run.offset_s is None for run in self.runs.values()):
            self.reach(self.now_s + ahead_s - self.ahead_s)
        self.add_run(name, Run(self.now_s - present.time_s - present.silent_s))
        self._lacks_the_uptime = True

    def missing_s(self, name: str, present: Present) -> float | None:
        """Return how much more time has passed by a known run's clock than we have counted."""
        run = self.runs.get(name)
        if run is None or run.offset_s is None:
            return None
        return run.offset_s + present.time_s + present.silent_s - self.now_s

    def follow(self, name: str, present: Present) -> None:
        """Take the present time of the bridge's present run."""
        run, kept = self.runs[name], self._kept
        if run.offset_s is None or present.time_s == run.latest_s:
            return
        if present.uptime_s is not None:
            booted_s = run.offset_s + present.time_s - present.uptime_s
            # While no bridge ran, only the autopilot's own clock has kept a simulation's time.
            if self._lacks_the_uptime and kept.booted_s is not None and kept.ahead_s > _SIMULATED_S:
                run.offset_s += max(0.0, kept.booted_s - booted_s)
            kept.booted_s = run.offset_s + present.time_s - present.uptime_s
            self._lacks_the_uptime = False
        run.latest_s = present.time_s
        self._set(run.offset_s + present.time_s + present.silent_s)

    def read_stamp(self, stamp_s: float, may_be_old: bool) -> float:
        """Return the vehicle's time for a message's stamp.

        Set `may_be_old` for a visit, which can be reported long after later positions.
        """
        run = self.runs.get(STAMPS) or self.add_run(STAMPS, Run())
        is_back = stamp_s < run.latest_s - _REORDERING_S
        if run.offset_s is not None and is_back and may_be_old:
            return run.offset_s + stamp_s  # If it is from another clock, it counts as too old.
        ahead_s = math.inf if run.offset_s is None else run.offset_s + stamp_s - self.now_s
        if run.offset_s is None or is_back or not -_LOST_S < ahead_s < _LEAP_S:
            run.offset_s, run.latest_s = self.now_s - stamp_s, -math.inf
        if stamp_s > run.latest_s:
            run.latest_s = stamp_s
            self._set(run.offset_s + stamp_s)
        return run.offset_s + stamp_s

    def reach(self, time_s: float) -> None:
        """Note that the vehicle's time is at least this."""
        if time_s > self.now_s:
            self._set(time_s)

    def lengthen_the_outage(self, missing_s: float, runs: list[str]) -> None:
        """Move the runs that began before the computer's reboot back by this much."""
        for run in filter(None, map(self.runs.get, runs)):
            run.offset_s = None if run.offset_s is None else run.offset_s - missing_s
        self._kept.booted_s = None

    def _set(self, time_s: float) -> None:
        kept, gain_s = self._kept, time_s - self.now_s
        kept.lead_s, kept.ahead_s = kept.lead_s + gain_s, kept.ahead_s + gain_s
        self._return_to_the_time_of_day()

    def _return_to_the_time_of_day(self) -> None:
        """Bring the dates of a vehicle that keeps pace with real time nearer to the time of day."""
        kept, now_s = self._kept, self._patrol.now_s
        if self._slewed_s is not None:
            slewed_s = min(max(0.0, kept.ahead_s), SLEW * (now_s - self._slewed_s))
            kept.ahead_s, self._slewed_s = kept.ahead_s - slewed_s, now_s
            self._pace_ahead_s -= slewed_s  # Our own correction is no change of its pace.
        if (measured_s := now_s - self._pace_since_s) >= _PACED_S:
            is_watched = measured_s < 2 * _PACED_S  # Otherwise it may have been a pause.
            gained_s = kept.ahead_s - self._pace_ahead_s
            keeps_pace = is_watched and abs(gained_s) < _PACE_TOLERANCE * measured_s
            if keeps_pace and not 0 <= kept.ahead_s <= MOST_SLEWED_S:
                kept.ahead_s = 0.0
            self._pace_since_s, self._pace_ahead_s = now_s, kept.ahead_s
            self._slewed_s = now_s if keeps_pace else None

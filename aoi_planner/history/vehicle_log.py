"""Takes one bridge's batches of events, and makes the history's rows about its vehicle.

Each event is counted once and in its turn, however often and in whatever order the batches come.
The visits and the misses are handed on with their times on the vehicle's clock.
"""

import math
from collections.abc import Callable
from typing import Any

from aoi_planner.history.causes import HINDRANCES, Cause
from aoi_planner.history.flight_log import FlightLog
from aoi_planner.history.patrol_clock import PatrolClock
from aoi_planner.history.rows import NO_BRIDGE, UNREPORTED, NoteRow, Row, StateRow
from aoi_planner.history.vehicle_clock import STAMPS, Run, VehicleClock
from aoi_planner.model.ages import Visit
from aoi_planner.model.vehicle_events import Batch, Event, FlightPoint, Miss, StateChange

_SILENCE_S = 5.0  # A bridge that is not heard for this long counts as not running.


class VehicleLog:
    """Holds one vehicle's clock, its state and its open flight."""

    def __init__(
        self,
        name: str,
        patrol: PatrolClock,
        write: Callable[[Row], None],
        on_exchange: Callable[[str, Visit | Miss], None],
        memory: dict[str, Any] | None = None,
    ) -> None:
        memory = memory or {}
        self.name = name
        self.clock = VehicleClock(patrol, memory.get("clock"))
        self._flights = FlightLog(name, self.clock, memory.get("flight"))
        self._patrol, self._write, self._on_exchange = patrol, write, on_exchange
        self._run: str | None = memory.get("run")
        """The run that the vehicle's state is from."""
        self._state = StateChange(*memory.get("state", (self.clock.now_s, NO_BRIDGE, "", "")))
        self._held_up_s: float = memory.get("held_up_s", self.clock.now_s)
        """Since when the vehicle has been in states in which it collects no data."""
        self._seen_s: float = memory.get("seen_s", self.clock.now_s)
        """The latest time at which its bridge is known to have run."""
        self._silent_utc_s: float | None = memory.get("silent_utc_s")
        """While its bridge is not heard, the date of the row that says so."""
        self._heard_s = patrol.reading.steady_s
        self.latest_s: dict[str, float] = {}
        """For some runs that have ended, the latest time at which an event of theirs counts."""
        if not memory:
            self.restate()

    @property
    def memory(self) -> dict[str, Any]:
        """What the next planner needs in order to go on."""
        return {
            "clock": self.clock.memory,
            "flight": self._flights.memory,
            "run": self._run,
            "state": self._state,
            "held_up_s": self._held_up_s,
            "seen_s": self._seen_s,
            "silent_utc_s": self._silent_utc_s,
        }

    def hindrance(self, landing_s: float) -> Cause | None:
        """Return what keeps the vehicle from collecting data, unless it is a planned landing."""
        cause = HINDRANCES.get(self._state.state if self._silent_utc_s is None else NO_BRIDGE)
        is_planned = cause is Cause.WAITING and self.clock.now_s - self._held_up_s < landing_s
        return None if is_planned else cause

    def restate(self) -> None:
        """Write the present state, for a history that begins now."""
        state = self._state[1:] if self._silent_utc_s is None else (NO_BRIDGE, "", "")
        self._write(StateRow(self.clock.utc_s(self.clock.now_s), self.name, *state))

    def tick(self) -> None:
        """Note a bridge that has fallen silent."""
        if self._run and self._patrol.reading.steady_s > self._heard_s + _SILENCE_S:
            self._fall_silent()

    def on_stamp(self, stamp_s: float, may_be_old: bool) -> float:
        """Take a stamp of a bridge that sends no events, and return it on the vehicle's clock."""
        time_s = self.clock.read_stamp(stamp_s, may_be_old)
        if self._run != STAMPS:
            self._run, self._silent_utc_s = STAMPS, None
            self._enter(StateChange(time_s, UNREPORTED, "", ""))
        return time_s

    def on_batch(self, batch: Batch, ahead_s: float) -> None:
        """Count the batch's new events. `ahead_s` is how far the fleet is ahead of real time."""
        clock, present_run = self.clock, batch.held[-1]
        self._heard_s = self._patrol.reading.steady_s
        for held in batch.held:
            if held.run not in clock.runs and held is not present_run:
                # Nothing ties the clock of such a run to ours, so its events are given up.
                self._note_a_loss(clock.add_run(held.run, Run(heard=held.first - 1)), held.last + 1)
            elif held.run not in clock.runs:
                clock.begin_run(held.run, batch.present, ahead_s)
                clock.runs[held.run].heard = held.first - 1
            if held is present_run:
                clock.follow(held.run, batch.present)
            run = clock.runs[held.run]
            if run.offset_s is None:
                run.heard = held.last
                continue
            self._note_a_loss(run, held.first)
            if held.run == batch.run and batch.first <= run.heard + 1:
                for event in batch.events[run.heard + 1 - batch.first :]:
                    run.heard += 1
                    self._count(held.run, event, run.offset_s, held is present_run)
            if run.heard < held.last:
                return  # The later runs have to wait for the rest of this one.
        self._catch_up(batch)

    def lengthen_the_outage(self, missing_s: float, runs: list[str], ended_s: float) -> None:
        """Move these runs, and all times up to `ended_s`, back by `missing_s`."""
        self.clock.lengthen_the_outage(missing_s, runs)
        if self._seen_s <= ended_s:
            self._seen_s -= missing_s
        if self._state.time_s <= ended_s:
            self._state = self._state._replace(time_s=self._state.time_s - missing_s)
        self._flights.move_times(-missing_s, ended_s)

    def _note_a_loss(self, run: Run, first: int) -> None:
        if (lost := first - 1 - run.heard) > 0:
            text = f"{lost} events of {self.name} have not reached the history"
            self._write(NoteRow(self.clock.utc_s(self.clock.now_s), "events lost", text))
            run.heard = first - 1

    def _count(self, run: str, event: Event | None, offset_s: float, is_present: bool) -> None:
        if event is None:
            return
        time_s = event.time_s + offset_s
        if not is_present:
            time_s = min(time_s, self.latest_s.get(run, math.inf))
            self.clock.reach(time_s)
        self._hear(run)
        self._seen_s = max(self._seen_s, time_s)
        if isinstance(event, StateChange):
            self._enter(event._replace(time_s=time_s))
        elif isinstance(event, FlightPoint):
            for row in self._flights.add(event, time_s - event.time_s):
                self._write(row)
        else:
            self._on_exchange(self.name, event._replace(time_s=time_s))

    def _catch_up(self, batch: Batch) -> None:
        """Take the bridge's present, now that all its events have been counted."""
        present, now_s = batch.present, self.clock.now_s
        self._hear(batch.held[-1].run)
        self._seen_s = now_s
        if present.state != self._state.state:
            self._enter(StateChange(now_s, present.state, present.cause, present.trouble))
        for row in self._flights.end_unseen() if present.is_armed is False else ():
            self._write(row)

    def _hear(self, run: str) -> None:
        """Note that we have news of this run.

        If another run came before, the bridge was down since that was last heard. If this same run
        had fallen silent, the bridge was only out of reach, and the row on that is undone.
        """
        if run != self._run:
            if self._run:
                self._fall_silent()
            self._state = StateChange(self._seen_s, NO_BRIDGE, "", "")
        elif self._silent_utc_s is not None:
            self._write(StateRow(self._silent_utc_s, self.name, *self._state[1:]))
        self._run, self._silent_utc_s = run, None

    def _fall_silent(self) -> None:
        if self._silent_utc_s is None:
            self._silent_utc_s = self.clock.utc_s(max(self._seen_s, self._state.time_s))
            self._write(StateRow(self._silent_utc_s, self.name, NO_BRIDGE, "", ""))

    def _enter(self, change: StateChange) -> None:
        change = change._replace(time_s=max(change.time_s, self._state.time_s))
        if self._state.state not in HINDRANCES:
            self._held_up_s = change.time_s
        self._state = change
        self._write(StateRow(self.clock.utc_s(change.time_s), self.name, *change[1:]))

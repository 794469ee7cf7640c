"""Joins the clocks, the vehicles' events and the devices' ages into the log of one patrol.

This is the planner's memory of what has happened, without ROS, threads or files. Its owner passes
in what it hears, asks for the ages, and has each `Entry` written. A new `PatrolLog` that is made
from what was written goes on where the old one stopped.
"""

import json
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

from aoi_planner.core.durations import duration_text
from aoi_planner.history.causes import Cause
from aoi_planner.history.computer_clocks import ClockReading
from aoi_planner.history.device_ages import DeviceAges
from aoi_planner.history.device_log import DeviceLog
from aoi_planner.history.outage_review import OutageReview
from aoi_planner.history.patrol_clock import PatrolClock
from aoi_planner.history.rows import Entry, Memory, NoteRow, PlanRow, Row
from aoi_planner.history.vehicle_log import VehicleLog
from aoi_planner.model.ages import Visit
from aoi_planner.model.device import SERVER_ID
from aoi_planner.model.overdue import DeviceTerms, Freshness
from aoi_planner.model.plan import Plan
from aoi_planner.model.vehicle_events import Batch, Count, Miss, Receipt
from aoi_planner.planning.replanning.misses import Misses

_HEARTBEAT_S = 30.0  # Even if nothing happens, the time is written this often.
_DATED_BACK_S = 3600.0  # If the dates jump back by more, the rows in force are dated in the future.


class PresentAge(NamedTuple):
    """Holds how one device's data stands now."""

    log: DeviceLog
    age_s: float
    """Its age or, if that is not known, the least that it can be."""
    is_known: bool
    freshness: Freshness
    is_dead: bool
    """Whether it has failed to answer from every distance."""
    cause: Cause | None
    """What keeps its data from being collected or delivered, if anything is known to."""


class PatrolLog:
    """Holds the ages of a site's devices, and the rows that have yet to be written."""

    def __init__(
        self,
        vehicles: Sequence[str],
        misses: Misses,
        read_clocks: Callable[[], ClockReading],
        memory: Memory | None = None,
        known_before: Collection[str] = (),
    ) -> None:
        """`known_before` has the devices of the state file, which are older than this planner."""
        kept: dict[str, Any] = json.loads(memory.patrol) if memory else {}
        self.needs_a_new_plan = False
        """Whether the misses call for another plan. The owner resets it."""
        self._failures: list[str] = []
        self._rows: list[Row] = []
        self._misses, self._read_clocks = misses, read_clocks
        self._clock = PatrolClock(read_clocks(), kept.get("clock"))
        self._fleet = vehicles
        logged = kept.get("vehicles", {})
        self._vehicles = {
            name: VehicleLog(name, self._clock, self._write, self._on_exchange, logged.get(name))
            for name in (*vehicles, *logged)
        }
        self._clocks = {name: vehicle.clock for name, vehicle in self._vehicles.items()}
        self.devices = DeviceAges(self._clocks, self._write, memory.devices if memory else ())
        self.devices.unknown = set(known_before)
        self.devices.give_up_stranded_data(self._vehicles.keys() - set(vehicles))
        misses.restore(kept.get("misses", {}))
        self._plan = PlanRow(*kept["plan"]) if kept.get("plan") else None
        self._cycle_s: float | None = kept.get("cycle_s")
        self._written_s = -math.inf
        """When all ages were last written. Minus infinity asks for that in the next entry."""
        self._stopped_utc_s = self._entry_utc_s = self.utc_s
        stopped_s, earlier_outage = self._clock.now_s, self._clock.outage
        self._advance_the_clock()
        is_after_a_reboot = self._clock.outage is not earlier_outage
        self._outage = OutageReview(
            self._clock,
            self._vehicles,
            self.devices,
            None if is_after_a_reboot else kept.get("outage"),
        )
        self._began_s = self.utc_s
        self.note("planner started", self._downtime(stopped_s, is_after_a_reboot) if kept else "")
        if set(known_before) - self.devices.logs.keys():
            self.note("ages unknown", "no earlier history has the ages of the devices")
        self.tick()

    @property
    def utc_s(self) -> float:
        """The time of day, which in a sped-up simulation is that of the vehicle furthest ahead."""
        return self._clock.utc_s + self._ahead_s

    @property
    def _ahead_s(self) -> float:
        return max(self._clocks[name].ahead_s for name in self._fleet)

    def note(self, kind: str, text: str = "") -> None:
        """Write a note on the planner into the history."""
        self._write(NoteRow(self.utc_s, kind, text))

    def tick(self) -> None:
        """Bring the clocks up to date. Every method that takes news or gives ages calls it."""
        self._advance_the_clock()
        had_an_outage = self._clock.outage is not None
        if self._outage.review():
            text = "the computer has restarted, and cannot tell how long it was off"
            self._write(NoteRow(self._stopped_utc_s, "ages unknown", text))
            self._written_s = -math.inf
        if had_an_outage and self._clock.outage is None:
            self._written_s = -math.inf

    def _advance_the_clock(self) -> None:
        clock, before_s, before = self._clock, self._clock.now_s, self._clock.reading
        step = clock.tick(self._read_clocks())
        if before.simulated_s and clock.reading.simulated_s and before.boot == clock.reading.boot:
            gain_s = clock.now_s - before_s - (clock.reading.steady_s - before.steady_s)
            for vehicle_clock in self._clocks.values():
                vehicle_clock.note_simulated(gain_s)
        if step:
            way = "forward" if step.time_of_day_s > 0 else "back"
            text = f"the time of day went {way} by {duration_text(abs(step.time_of_day_s))}"
            self._write(NoteRow(self.utc_s, "clock stepped", text, max(0.0, step.dates_s)))
            self._written_s = -math.inf

    def follow(
        self, terms: Mapping[str, DeviceTerms], plan: Plan | None, out: Collection[str] = ()
    ) -> None:
        """Take the devices as they are now, with the latest plan and the vehicles that are out."""
        self.tick()
        self.devices.out = {*out, *(self._vehicles.keys() - set(self._fleet))}
        self.devices.follow(terms, plan.routes[0].vehicle if plan else self._fleet[0], bool(plan))
        if plan is None:
            return
        self._cycle_s = plan.routes[-1].cycle_s
        logs = self.devices.logs
        for log in logs.values():
            log.gap_s = None
        for route in plan.routes:
            for name, count in route.deliveries.items():
                if name in logs:
                    logs[name].age.deliveries_a_cycle = count
                    logs[name].gap_s = route.cycle_s / count
        self._written_s = -math.inf
        before, self._plan = self._plan, _plan_row(plan, self.utc_s)
        if before is None or plan.id != before.id:
            self._write(self._plan)

    def on_batch(self, vehicle: str, batch: Batch) -> None:
        """Take a message from this vehicle's bridge."""
        self.tick()
        self._outage.on_batch(vehicle, batch)
        self._vehicles[vehicle].on_batch(batch, self._ahead_s)

    def receipt(self, vehicle: str, batch: Batch, stored: Mapping[str, int] | None) -> Receipt:
        """Return the answer to a batch. `stored` is None if no history is kept."""
        runs = self._clocks[vehicle].runs
        heard = {held.run: runs[held.run].heard for held in batch.held if held.run in runs}
        return {
            run: Count(count, count if stored is None else stored.get(run, 0))
            for run, count in heard.items()
        }

    def on_stamp(self, vehicle: str, stamp_s: float) -> None:
        """Take the stamp of a position, from a bridge that sends no events."""
        self.tick()
        self._vehicles[vehicle].on_stamp(stamp_s, may_be_old=False)

    def on_stamped(self, vehicle: str, exchange: Visit | Miss) -> None:
        """Take a visit or a miss with its stamp, from a bridge that sends no events."""
        self.tick()
        time_s = self._vehicles[vehicle].on_stamp(exchange.time_s, may_be_old=True)
        self._on_exchange(vehicle, exchange._replace(time_s=time_s))

    def on_unstamped(self, vehicle: str, exchange: Visit | Miss, ago_s: float) -> None:
        """Take a visit or a miss that someone other than the vehicle's bridge has reported."""
        self.tick()
        self._on_exchange(vehicle, exchange._replace(time_s=self._clocks[vehicle].now_s - ago_s))

    def take_failures(self) -> list[str]:
        """Return the devices whose misses have changed how they are tried, since the last call."""
        failures, self._failures = self._failures, []
        return failures

    def ages(self) -> list[PresentAge]:
        """Return how each device's data stands now."""
        self.tick()
        failing, ages = self._misses.failing, []
        landing_s = self._plan.landing_s if self._plan else 0.0
        hindrances = {name: log.hindrance(landing_s) for name, log in self._vehicles.items()}
        for log in self.devices.present:
            age_s, is_known = max(0.0, self.devices.now_s(log) - log.oldest_s), log.is_known
            hindrance = hindrances.get(log.carrier) or hindrances.get(log.terms.vehicle)
            cause = _cause(log, failing, hindrance)
            freshness = log.terms.freshness(age_s, is_known, is_held_up=cause is not None)
            ages.append(PresentAge(log, age_s, is_known, freshness, log.name in failing, cause))
        return ages

    def restate(self) -> None:
        """Write the present plan, devices and states again, for a file that lacks their rows."""
        self._began_s, self._written_s = self.utc_s, -math.inf
        if self._plan:
            self._write(self._plan._replace(time_s=self.utc_s))
        self.devices.restate()
        for name in self._fleet:
            self._vehicles[name].restate()

    def take_entry(self, is_last: bool = False) -> Entry | None:
        """Return what is to be written, if anything is. Call it about once a second."""
        self.tick()
        for vehicle in self._vehicles.values():
            vehicle.tick()
        if self.utc_s < self._entry_utc_s - _DATED_BACK_S:
            self.restate()
        steady_s, self._entry_utc_s = self._clock.reading.steady_s, self.utc_s
        is_whole = is_last or steady_s >= self._written_s + _HEARTBEAT_S
        if not (is_whole or self._rows):
            return None
        if is_whole:
            self._written_s = steady_s
        rows, self._rows = self._rows, []
        heard = {
            name: run.heard for clock in self._clocks.values() for name, run in clock.runs.items()
        }
        ages = self.devices.take_changes(self.utc_s, of_all=is_whole)
        return Entry(rows, ages, self._began_s, self.utc_s, self._memory(), heard)

    def _downtime(self, stopped_s: float, is_after_a_reboot: bool) -> str:
        """Return how long no planner has run, in words."""
        outage, down = self._clock.outage, duration_text(self._clock.now_s - stopped_s)
        if not (outage and is_after_a_reboot):
            return f"after {down}"
        return (
            f"after {'' if outage.is_known else 'at least '}{down}, with a restart of the computer"
        )

    def _memory(self) -> str:
        memory = {
            "clock": self._clock.memory,
            "vehicles": {name: vehicle.memory for name, vehicle in self._vehicles.items()},
            "misses": self._misses.memory,
            "outage": self._outage.memory,
            "plan": self._plan and self._plan._replace(routes="{}"),
            "cycle_s": self._cycle_s,
        }
        return json.dumps(memory)

    def _write(self, row: Row) -> None:
        self._rows.append(row)

    def _on_exchange(self, vehicle: str, exchange: Visit | Miss) -> None:
        name, time_s = exchange.stop_id, exchange.time_s
        log = self.devices.logs.get(name)
        gap_s = self._cycle_s if name == SERVER_ID else log.gap_s if log else None
        if isinstance(exchange, Visit):
            self.devices.on_visit(vehicle, exchange)
            self.needs_a_new_plan |= gap_s is not None and self._misses.on_visit(name, time_s)
            return
        before = self._misses.in_a_row(name)
        if gap_s is not None and self._misses.on_miss(name, time_s, gap_s):
            self.needs_a_new_plan = True
            self._failures.append(name)
        count = self._misses.in_a_row(name)
        self.devices.on_miss(vehicle, name, time_s, count if count > before else 0)


def _cause(log: DeviceLog, failing: Collection[str], hindrance: Cause | None) -> Cause | None:
    if log.terms.left_out:
        return Cause.LEFT_OUT
    if log.name in failing:
        return Cause.NO_ANSWER
    if hindrance is None and SERVER_ID in failing:
        return Cause.NO_SERVER
    return hindrance or (Cause.PLAN if log.terms.misses_its_limit else None)


def _plan_row(plan: Plan, utc_s: float) -> PlanRow:
    landing_s = max(stop.landing_s for route in plan.routes for stop in route.stops)
    orders = {
        route.vehicle: [
            served.id
            for stop in route.stops
            for served in ([stop, *stop.served] if stop.kind == "server" else stop.served)
        ]
        for route in plan.routes
    }
    figures = plan.mai_s, plan.worst_age_ratio, landing_s
    return PlanRow(utc_s, plan.id, plan.algorithm, *figures, json.dumps(orders))

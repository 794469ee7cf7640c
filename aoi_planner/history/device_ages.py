"""Keeps the age of every device that the planner knows, from the vehicles' visits and misses.

An age falls only when the device's data is delivered. A device that was never served ages from when
it became known. One that is left out or retired goes on ageing.
"""

import json
import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace

from aoi_planner.history.device_log import DeviceLog
from aoi_planner.history.rows import AgeRow, MissRow, NoteRow, Row, VisitRow
from aoi_planner.history.vehicle_clock import VehicleClock
from aoi_planner.model.ages import DeviceAge, Visit
from aoi_planner.model.device import SERVER_ID
from aoi_planner.model.overdue import DeviceTerms

MOST_REMOVED = 1000
"""The ages of this many retired devices are remembered."""


class DeviceAges:
    """Holds a `DeviceLog` for each device, and writes the rows about them."""

    def __init__(
        self,
        clocks: Mapping[str, VehicleClock],
        write: Callable[[Row], None],
        memories: Iterable[str] = (),
    ) -> None:
        self.logs = {
            log.name: log for log in (DeviceLog.from_memory(json.loads(text)) for text in memories)
        }
        self.out: Collection[str] = ()
        """The vehicles that may never deliver."""
        self.unknown: Collection[str] = ()
        """The devices that an earlier planner knew, which has left no record of their ages."""
        self.deliveries = 0
        """How often a vehicle has reached the server."""
        self._clocks, self._write = clocks, write
        self._changed: set[str] = set()
        self._written: dict[str, AgeRow] = {}

    @property
    def present(self) -> list[DeviceLog]:
        """The devices that are not retired."""
        return [log for log in self.logs.values() if not log.is_removed]

    def now_s(self, log: DeviceLog) -> float:
        """Return the present time on this device's clock."""
        return self._clocks[log.clock].now_s

    def follow(self, terms: Mapping[str, DeviceTerms], usual_clock: str, has_a_plan: bool) -> None:
        """Keep the ages of exactly these devices from now on.

        A device that no vehicle serves goes by the `usual_clock`. Until there is a plan, a device
        that is known from before a restart keeps what the last plan gave it.
        """
        for log in self.present:
            if log.name not in terms:
                log.remove()
                self._record(log, "removed")
        for name, own in terms.items():
            if name not in self.logs:
                self._add(name, own, own.vehicle or usual_clock)
                continue
            log = self.logs[name]
            if not has_a_plan and not log.is_removed:
                own = self._with_the_last_plan(own, log.terms)
            self._change_clock(log, own.vehicle or usual_clock)
            if change := log.take_terms(own):
                self._record(log, change)
        self.logs = {name: self.logs[name] for name in terms} | self.logs
        removed = [log for log in self.logs.values() if log.is_removed]
        for log in sorted(removed, key=lambda log: log.since_s)[:-MOST_REMOVED]:
            del self.logs[log.name]

    def on_visit(self, vehicle: str, visit: Visit) -> None:
        """Count a visit, whose time is on that vehicle's clock."""
        clock, name = self._clocks[vehicle], visit.stop_id
        self._write(VisitRow(clock.utc_s(visit.time_s), name, vehicle, visit.is_estimated))
        if name == SERVER_ID:
            self.deliveries += 1
            for log in self.logs.values():
                if log.has_data_on(vehicle):
                    self._deliver(log, vehicle, self._on_its_clock(log, clock, visit.time_s))
        elif visited := self.logs.get(name):
            visited.age.collect(vehicle, self._on_its_clock(visited, clock, visit.time_s))
            self._changed.add(name)

    def on_miss(self, vehicle: str, name: str, time_s: float, in_a_row: int) -> None:
        """Count an exchange that has failed."""
        self._write(MissRow(self._clocks[vehicle].utc_s(time_s), name, vehicle, in_a_row))
        if log := self.logs.get(name):
            log.misses += 1
            self._changed.add(name)

    def give_up_stranded_data(self, former: Collection[str]) -> None:
        """Stop reporting the data that is stranded on vehicles which have left the fleet."""
        for log in self.logs.values():
            log.age.stranded = tuple(
                load for load in log.age.stranded if load.carrier not in former
            )

    def restate(self) -> None:
        """Write every device's terms, for a history that begins now."""
        self._written = {}
        for log in self.present:
            self._record(log, "continued")

    def take_changes(self, utc_s: float, of_all: bool) -> dict[str, AgeRow]:
        """Return the rows of the ages that have changed since the last call.

        Without `of_all`, only the devices that have had a visit or a new row are looked at.
        """
        names = list(self.logs) if of_all else sorted(self._changed & self.logs.keys())
        rows = {name: self.logs[name].age_row(self.now_s(self.logs[name]), utc_s) for name in names}
        changes = {name: row for name, row in rows.items() if row != self._written.get(name)}
        self._written, self._changed = rows if of_all else self._written | rows, set()
        return changes

    def _deliver(self, log: DeviceLog, vehicle: str, time_s: float) -> None:
        """Record one device's delivery, and note any older data that is stranded by it."""
        stranded_before = set(log.age.stranded)
        row = log.deliver(vehicle, time_s, self.out, self._clocks[log.clock])
        self._write(row)
        self._changed.add(log.name)
        for load in set(log.age.stranded) - stranded_before:
            text = f"older data of {log.name} is stranded on {load.carrier}"
            self._write(NoteRow(row.time_s, "data stranded", text))

    def _add(self, name: str, terms: DeviceTerms, clock: str) -> None:
        now_s = self._clocks[clock].now_s
        log = DeviceLog(name, terms, DeviceAge(now_s), clock, now_s, terms.overdue_s or math.inf)
        if name in self.unknown:
            log.unknown_before_s = now_s
        self.logs[name] = log
        self._record(log, "added")

    @staticmethod
    def _with_the_last_plan(terms: DeviceTerms, last: DeviceTerms) -> DeviceTerms:
        return replace(
            terms,
            overdue_s=terms.age_limit_s or last.overdue_s or terms.overdue_s,
            vehicle="" if terms.left_out else last.vehicle,
            predicted_s=last.predicted_s,
            left_out=terms.left_out or last.left_out,
        )

    def _record(self, log: DeviceLog, change: str) -> None:
        self._write(log.row(self._clocks[log.clock].utc_s(self.now_s(log)), change))
        self._changed.add(log.name)

    def _on_its_clock(self, log: DeviceLog, clock: VehicleClock, time_s: float) -> float:
        return time_s + (self.now_s(log) - clock.now_s)

    def _change_clock(self, log: DeviceLog, vehicle: str) -> None:
        """Move the device's times to this vehicle's clock.

        If that one is further ahead, a simulation has run on while the other vehicle was silent.
        The device has aged by as much.
        """
        if vehicle != log.clock:
            old, new = self._clocks[log.clock], self._clocks[vehicle]
            log.move_times(new.now_s - old.now_s - max(0.0, new.ahead_s - old.ahead_s))
            log.clock = vehicle
            self._changed.add(log.name)

"""Works out a report from a history: each device's ages and breaches, the flights and the days."""

import sqlite3
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from datetime import date, tzinfo
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from aoi_planner.core.errors import InputError
from aoi_planner.core.text import counted
from aoi_planner.history.causes import Cause
from aoi_planner.history.history_file import FAULTS, error_for, open_for_reading
from aoi_planner.history.patrol_clock import MOST_SLEWED_S, SET_SINCE_S
from aoi_planner.history.rows import DeviceRow, FlightRow, NoteRow
from aoi_planner.report.breaches import Breach, add_breaches
from aoi_planner.report.period import Period
from aoi_planner.report.rises import SLICES, Rise, Totals, last_rises, rises_within, totals_in
from aoi_planner.report.timelines import Timelines

_UNRECORDED_S = 120.0  # A running planner writes its time at least four times as often as this.
_LONGEST_FLIGHT_S = 86_400.0


@dataclass
class DeviceReport:
    """Holds what a period has brought for one device."""

    name: str
    terms: list[tuple[float, float, DeviceRow]]
    """Its terms, each with the times from and to which they held. Retired times are left out."""
    totals: Totals
    watched_s: float
    """For how long of the period it was a device, and the history's clock ran."""
    breaches: list[Breach] = field(default_factory=list)
    rises: list[Rise] = field(default_factory=list)
    """Every rise of its age, if there are few enough to draw them. Otherwise it is empty."""

    @property
    def latest(self) -> DeviceRow:
        """Its terms at the end of the period, or before it was retired."""
        return self.terms[-1][2]

    @property
    def worst_age_s(self) -> float:
        return max(self.totals.worst_s)

    @property
    def mean_peak_s(self) -> float | None:
        """The mean age at which its data was delivered."""
        return self.totals.peaks_s / self.totals.deliveries if self.totals.deliveries else None

    @property
    def breach_count(self) -> int:
        return sum(breach.count for breach in self.breaches)

    @property
    def overdue_s(self) -> float:
        """For how long its data was overdue, or its age unknown."""
        return sum(breach.overdue_s for breach in self.breaches)

    @property
    def share_within_limit(self) -> float:
        """The share of its time in the period for which its data was known not to be overdue."""
        return max(0.0, 1 - self.overdue_s / max(self.watched_s, 1e-3))


class CauseTotal(NamedTuple):
    """Sums up the breaches that have one cause."""

    cause: Cause
    breaches: int
    devices: list[str]
    overdue_s: float


class Day(NamedTuple):
    """Sums up one local day, or the part of it that is in the period."""

    day: date
    length_s: float
    flights: int
    flown_s: float
    overdue_devices: int


class FlightTotals(NamedTuple):
    """Sums up some flights."""

    flights: int
    duration_s: float
    distance_m: float
    height_m: float

    @classmethod
    def of(cls, flights: list[FlightRow]) -> "FlightTotals":
        return cls(
            len(flights),
            sum(flight.duration_s for flight in flights),
            sum(flight.distance_m for flight in flights),
            max((flight.height_m for flight in flights), default=0.0),
        )


@dataclass
class Report:
    """Holds all that a history says about a period."""

    period: Period
    devices: list[DeviceReport]
    """The devices that were overdue for longest come first, and the others by their names."""
    flights: list[FlightRow]
    notes: list[NoteRow]
    gaps: list[str]
    """A sentence for each part of the period that was asked for, and that the history lacks."""

    @property
    def breached(self) -> list[DeviceReport]:
        return [device for device in self.devices if device.breaches]

    @property
    def causes(self) -> list[CauseTotal]:
        """The totals of each cause, with the one that has cost the most time first."""
        found: dict[Cause, list[tuple[str, Breach]]] = defaultdict(list)
        for device in self.devices:
            for breach in device.breaches:
                found[breach.cause].append((device.name, breach))
        totals = [
            CauseTotal(
                cause,
                sum(breach.count for _, breach in named),
                list(dict.fromkeys(name for name, _ in named)),
                sum(breach.overdue_s for _, breach in named),
            )
            for cause, named in found.items()
        ]
        return sorted(totals, key=lambda total: -total.overdue_s)

    @property
    def flights_by_vehicle(self) -> dict[str, FlightTotals]:
        names = sorted({flight.vehicle for flight in self.flights})
        return {
            name: FlightTotals.of([flight for flight in self.flights if flight.vehicle == name])
            for name in names
        }

    @property
    def days(self) -> list[Day]:
        """The totals of each local day. A flight counts for the day of its takeoff."""
        period, flown, overdue = self.period, defaultdict(list), defaultdict(set)
        for flight in self.flights:
            flown[period.local(flight.time_s).date()].append(flight.duration_s)
        for device in self.devices:
            for breach in device.breaches:
                for day, _, _ in Period(breach.from_s, breach.to_s, period.zone).days():
                    overdue[day].add(device.name)
        return [
            Day(day, to_s - from_s, len(flown[day]), sum(flown[day]), len(overdue[day]))
            for day, from_s, to_s in period.days()
        ]


@contextmanager
def reading(path: Path) -> Iterator[sqlite3.Connection]:
    """Open a history for the duration of the block, in which its faults become `InputError`."""
    if (database := open_for_reading(path)) is None:
        raise InputError(f"the history {path} {'is empty' if path.exists() else 'does not exist'}")
    with closing(database):
        try:
            if not database.execute("SELECT count(*) FROM patrol").fetchone()[0]:
                raise InputError(f"the history {path} is empty")
            yield database
        except FAULTS as error:
            raise error_for(path, error) from None


def recorded_period(database: sqlite3.Connection, zone: tzinfo) -> Period:
    """Return the time that the history covers."""
    began_s, ended_s = database.execute("SELECT began_s, time_s FROM patrol").fetchone()
    if began_s < SET_SINCE_S < ended_s:  # It began before the computer's clock was set.
        query = "SELECT min(time_s) FROM notes WHERE time_s > ?"
        began_s = database.execute(query, [SET_SINCE_S]).fetchone()[0] or began_s
    return Period(began_s, ended_s, zone)


def make_report(database: sqlite3.Connection, asked: Period) -> Report:
    """Return the report on as much of this period as the history covers, or raise `InputError`."""
    recorded = recorded_period(database, asked.zone)
    period = Period(max(asked.from_s, recorded.from_s), min(asked.to_s, recorded.to_s), asked.zone)
    if period.length_s <= 0:
        raise InputError(
            f"the history has nothing in that period: it runs from {period.text(recorded.from_s)} "
            f"to {period.text(recorded.to_s)}"
        )
    query = "SELECT * FROM {} WHERE time_s BETWEEN ? AND ? ORDER BY time_s"
    times_s = period.from_s, period.to_s
    notes = [NoteRow(*row) for row in database.execute(query.format("notes"), times_s)]
    if period.from_s == recorded.from_s:  # The first flight may have taken off before the history.
        times_s = period.from_s - _LONGEST_FLIGHT_S, period.to_s
    flights = [FlightRow(*row) for row in database.execute(query.format("flights"), times_s)]
    skipped = _skipped_times(database, period)
    devices = sorted(
        _devices(database, period, skipped), key=lambda own: (-own.overdue_s, own.name)
    )
    gaps = list(_gaps(asked, period, skipped))
    later = "SELECT time_s FROM deliveries WHERE time_s > ? ORDER BY time_s DESC LIMIT 1"
    for (time_s,) in database.execute(later, [recorded.to_s + MOST_SLEWED_S / 2]):
        gaps.append(f"A wrong clock has dated rows up to {period.text(time_s)}. They are left out.")
    return Report(period, devices, flights, notes, gaps)


def _skipped_times(database: sqlite3.Connection, period: Period) -> list[Period]:
    """Return the parts of the period over which the history's dates have jumped forward."""
    query = (
        "SELECT max(time_s - skipped_s, :from_s) AS from_s, min(time_s, :to_s) AS to_s FROM notes "
        "WHERE skipped_s > 0 AND to_s > from_s ORDER BY time_s"
    )
    rows = database.execute(query, {"from_s": period.from_s, "to_s": period.to_s})
    return [Period(from_s, to_s, period.zone) for from_s, to_s in rows]


def _gaps(asked: Period, period: Period, skipped: list[Period]) -> Iterator[str]:
    if asked.from_s < period.from_s - _UNRECORDED_S:
        yield f"The history begins only at {period.text(period.from_s)}."
    if long := [part for part in skipped if part.length_s > _UNRECORDED_S]:
        longest = max(long, key=lambda part: part.length_s)
        more = f" It did so {counted(len(long) - 1, 'more time')}." if len(long) > 1 else ""
        yield (
            f"The computer's clock jumped from {period.text(longest.from_s)} to "
            f"{period.text(longest.to_s)}, and nothing is known of that time.{more}"
        )
    if asked.to_s > period.to_s + _UNRECORDED_S:
        yield f"The history ends at {period.text(period.to_s)}, and nothing is known since."


def _watched_s(from_s: float, to_s: float, skipped: list[Period]) -> float:
    lost_s = (max(0.0, min(to_s, part.to_s) - max(from_s, part.from_s)) for part in skipped)
    return to_s - from_s - sum(lost_s)


def _devices(
    database: sqlite3.Connection, period: Period, skipped: list[Period]
) -> list[DeviceReport]:
    totals, last = totals_in(database, period), last_rises(database, period)
    # A breach has its cause in the time since its stalest packet was made.
    worst_s = max((max(own.worst_s) for own in totals.values()), default=0.0)
    made_s = min([period.from_s - worst_s, *(rise.to_s - rise.age_s for rise in last)])
    history = Timelines(database, made_s, period.to_s)
    devices = {}
    for name, timeline in history.devices.items():
        parts = timeline.between(period.from_s, period.to_s)
        if terms := [part for part in parts if part[2].change != "removed" and part[0] < part[1]]:
            retired_s = sum(after[0] - before[1] for before, after in pairwise(terms))
            watched_s = _watched_s(terms[0][0], terms[-1][1], skipped) - retired_s
            devices[name] = DeviceReport(name, terms, totals[name], watched_s)
    drawn = {name for name, own in devices.items() if own.totals.deliveries <= SLICES}
    to_read = {name for name in drawn if devices[name].totals.deliveries}
    for rises in (rises_within(database, period, to_read), last):
        for rise in rises:
            if device := devices.get(rise.device):
                add_breaches(device.breaches, rise, history, period)
                _fill_the_slices(device, rise, period)
                if rise.device in drawn:
                    device.rises.append(rise)
    return list(devices.values())


def _fill_the_slices(device: DeviceReport, rise: Rise, period: Period) -> None:
    """Count the rise for the worst age of each slice that it passes through without a delivery."""
    slice_s, worst_s = period.length_s / SLICES, device.totals.worst_s
    from_s, to_s = max(rise.from_s, period.from_s), min(rise.to_s, device.terms[-1][1])
    first, last = (
        min(SLICES - 1, int((at_s - period.from_s) / slice_s)) for at_s in (from_s, to_s)
    )
    for index in range(first, last + 1) if from_s < to_s else ():
        ends_s = min(to_s, period.from_s + (index + 1) * slice_s)
        worst_s[index] = max(worst_s[index], rise.age_at_s(ends_s))

"""Reads the devices' ages over a period, without loading every delivery.

A device's age is a sawtooth: it rises by a second each second, and falls at a delivery. Each row of
`deliveries` describes one rise. A year has millions, so SQLite sums them up for each of a few
hundred slices of the period. Only the rises that are overdue, unknown or long are read one by one.
"""

import math
import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from aoi_planner.report.period import Period

SLICES = 300
_COLUMNS = "device, time_s, age_s, waited_s, is_known, coalesce(nullif(carrier, ''), vehicle)"
_FIRST_LOOK_S = 3600.0


class Rise(NamedTuple):
    """Describes a stretch of time in which a device's age has not fallen."""

    device: str
    to_s: float
    age_s: float
    """The age at its end."""
    waited_s: float
    """Its length."""
    is_known: bool
    carrier: str
    """The vehicle that has had its stalest data aboard, if any has."""

    @property
    def from_s(self) -> float:
        return self.to_s - self.waited_s

    def age_at_s(self, time_s: float) -> float:
        """Return the age at a time within the rise."""
        return max(0.0, self.age_s - (self.to_s - time_s))

    def until(self, time_s: float) -> "Rise":
        """Return the rise without any part of it that is after this time."""
        cut_s = max(0.0, self.to_s - time_s)
        return self._replace(
            to_s=self.to_s - cut_s, age_s=self.age_s - cut_s, waited_s=self.waited_s - cut_s
        )


@dataclass
class Totals:
    """Holds the sums over one device's visits and deliveries."""

    visits: int = 0
    estimated_visits: int = 0
    misses: int = 0
    deliveries: int = 0
    peaks_s: float = 0.0
    """The sum of the ages at which its data was delivered."""
    worst_s: list[float] = field(default_factory=lambda: [0.0] * SLICES)
    """The worst age at a delivery in each slice of the period."""


def totals_in(database: sqlite3.Connection, period: Period) -> dict[str, Totals]:
    """Return the totals of each device that has any in the period."""
    totals: dict[str, Totals] = defaultdict(Totals)
    edges_s = [period.from_s + period.length_s * index / SLICES for index in range(SLICES)]
    within = "WHERE time_s >= ? AND time_s < ? GROUP BY device"
    visits = f"SELECT device, count(*), sum(is_estimated) FROM visits {within}"
    deliveries = f"SELECT device, count(*), sum(age_s), max(age_s) FROM deliveries {within}"
    # Small slices are also much quicker for SQLite to group than one large one.
    for index, times_s in enumerate(pairwise([*edges_s, math.nextafter(period.to_s, math.inf)])):
        for name, count, estimated in database.execute(visits, times_s):
            totals[name].visits += count
            totals[name].estimated_visits += estimated
        for name, count in database.execute(
            f"SELECT device, count(*) FROM misses {within}", times_s
        ):
            totals[name].misses += count
        for name, count, peaks_s, worst_s in database.execute(deliveries, times_s):
            own = totals[name]
            own.deliveries += count
            own.peaks_s += peaks_s
            own.worst_s[index] = worst_s
    return totals


def rises_within(
    database: sqlite3.Connection, period: Period, all_of: Iterable[str] | None = None
) -> Iterator[Rise]:
    """Yield the rises that end in the period, in the order of their ends.

    If `all_of` names some devices, the others' rises are left out, unless they are overdue, unknown
    or longer than a slice.
    """
    wanted = "1"
    if all_of is not None:
        names = set(all_of)
        database.create_function("is_wanted", 1, names.__contains__, deterministic=True)
        wanted = f"is_overdue OR NOT is_known OR waited_s > {period.length_s / SLICES}"
        wanted += " OR is_wanted(device)" if names else ""
    query = f"SELECT {_COLUMNS} FROM deliveries WHERE time_s BETWEEN ? AND ? AND ({wanted})"
    return map(
        Rise._make, database.execute(f"{query} ORDER BY time_s", [period.from_s, period.to_s])
    )


def last_rises(database: sqlite3.Connection, period: Period) -> list[Rise]:
    """Return the rise that each device is in at the end of the period, up to that end."""
    ended_s = database.execute("SELECT time_s FROM patrol").fetchone()[0]
    rises, awaited = [], set()
    present = database.execute(
        "SELECT device, oldest_s, since_s, is_known, carrier FROM ages"
    ).fetchall()
    for name, oldest_s, since_s, *more in present:
        if since_s <= period.to_s:
            rises.append(Rise(name, ended_s, ended_s - oldest_s, ended_s - since_s, *more))
        else:
            awaited.add(name)
    # The others end at their next deliveries, most of which come soon.
    query = f"SELECT {_COLUMNS} FROM deliveries WHERE time_s > ? AND time_s <= ? "
    query += "AND time_s - waited_s <= ?"
    added = "SELECT device FROM devices GROUP BY device HAVING min(time_s) > ?"
    awaited -= {name for (name,) in database.execute(added, [period.to_s])}
    from_s, look_s = period.to_s, _FIRST_LOOK_S
    while awaited and from_s < ended_s:
        for rise in map(
            Rise._make, database.execute(query, [from_s, from_s + look_s, period.to_s])
        ):
            rises.append(rise)
            awaited.discard(rise.device)
        from_s, look_s = from_s + look_s, 2 * look_s
    return [rise.until(period.to_s) for rise in rises]

"""Reads what held at each time: the devices' terms, the vehicles' states, the plans and misses."""

import math
import sqlite3
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from typing import Generic, TypeVar

from aoi_planner.history.rows import DeviceRow, StateRow

Changing = TypeVar("Changing", DeviceRow, StateRow)


class Timeline(Generic[Changing]):
    """Holds the rows of one device or vehicle, each of which holds until the next."""

    def __init__(self) -> None:
        self._rows: list[Changing] = []
        self._times_s: list[float] = []

    def add(self, row: Changing) -> None:
        """Append the next row that was written.

        If the time of day has been set back, it replaces the rows that are dated after it.
        """
        kept = bisect_left(self._times_s, row.time_s)
        self._rows[kept:], self._times_s[kept:] = [row], [row.time_s]

    def between(self, from_s: float, to_s: float) -> Iterator[tuple[float, float, Changing]]:
        """Yield the start, the end and the row of each part of the time between these two."""
        first = max(0, bisect_right(self._times_s, from_s) - 1)
        for index in range(first, bisect_left(self._times_s, to_s)):
            ends_s = self._times_s[index + 1] if index + 1 < len(self._rows) else math.inf
            yield max(from_s, self._times_s[index]), min(to_s, ends_s), self._rows[index]


class Timelines:
    """Holds all that the history says about a stretch of time, but for visits and deliveries."""

    def __init__(self, database: sqlite3.Connection, from_s: float, to_s: float) -> None:
        self._database, self._times_s = database, {"from_s": from_s, "to_s": to_s}
        self.devices: dict[str, Timeline[DeviceRow]] = defaultdict(Timeline)
        for device in map(DeviceRow._make, self._with_those_in_force("devices", "device")):
            self.devices[device.device].add(device)
        self.vehicles: dict[str, Timeline[StateRow]] = defaultdict(Timeline)
        for state in map(StateRow._make, self._with_those_in_force("states", "vehicle")):
            self.vehicles[state.vehicle].add(state)
        self._missed_s: dict[str, list[float]] = defaultdict(list)
        for time_s, name in self._within("time_s, device", "misses", "AND in_a_row"):
            self._missed_s[name].append(time_s)
        last = "SELECT time_s, landing_s FROM plans WHERE time_s < ? ORDER BY time_s DESC LIMIT 1"
        plans = [*database.execute(last, [from_s]), *self._within("time_s, landing_s", "plans")]
        self._planned_s = [time_s for time_s, _ in plans]
        self._landings_s = [landing_s for _, landing_s in plans]
        doubts = "SELECT time_s FROM notes WHERE kind = 'ages unknown' ORDER BY time_s"
        self._doubted_s: list[float] = [time_s for (time_s,) in database.execute(doubts)]

    def missed_s(self, name: str, from_s: float, to_s: float) -> list[float]:
        """Return the time of a failed exchange for each cycle in which this device had one."""
        return _slice(self._missed_s.get(name, []), from_s, to_s)

    def has_a_new_plan(self, from_s: float, to_s: float) -> bool:
        """Return whether a plan has replaced another between these times."""
        return bisect_right(self._planned_s, to_s) > max(1, bisect_left(self._planned_s, from_s))

    def landing_s(self, time_s: float) -> float:
        """Return how long the plan that held at this time allows for a landing and a swap."""
        index = max(0, bisect_right(self._planned_s, time_s) - 1)
        return float(self._landings_s[index]) if self._landings_s else 0.0

    def unknown_since_s(self, from_s: float, to_s: float) -> float:
        """Return when the age became unknown, for an unknown rise between these times.

        That may be before the rise seems to begin, because the outage is missing from its length.
        """
        latest = self._doubted_s[: bisect_right(self._doubted_s, to_s)][-1:]
        return min([*_slice(self._doubted_s, from_s, to_s), *latest], default=from_s)

    def _within(self, columns: str, table: str, more: str = "") -> sqlite3.Cursor:
        times = "time_s BETWEEN :from_s AND :to_s"
        query = f"SELECT {columns} FROM {table} WHERE {times} {more} ORDER BY time_s"
        return self._database.execute(query, self._times_s)

    def _with_those_in_force(self, table: str, key: str) -> sqlite3.Cursor:
        """Return the rows of our time and the last of each key before it, as they were written."""
        last = f"SELECT max(rowid) FROM {table} WHERE time_s < :from_s GROUP BY {key}"
        within = f"SELECT rowid FROM {table} WHERE time_s BETWEEN :from_s AND :to_s"
        query = f"SELECT * FROM {table} WHERE rowid IN ({last} UNION ALL {within}) ORDER BY rowid"
        return self._database.execute(query, self._times_s)


def _slice(times_s: list[float], from_s: float, to_s: float) -> list[float]:
    return times_s[bisect_left(times_s, from_s) : bisect_right(times_s, to_s)]

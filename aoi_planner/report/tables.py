"""Writes a report as CSV: its devices, its breaches, its flight log, and the series of the ages."""

import sqlite3
from collections.abc import Iterable, Iterator
from itertools import chain

from aoi_planner.formats.tables.csv_text import csv_text
from aoi_planner.history.causes import Cause
from aoi_planner.history.rows import FlightRow
from aoi_planner.report.breaches import Breach
from aoi_planner.report.document import (
    Entry,
    breach_entry,
    device_entry,
    flight_entry,
    totals_entry,
)
from aoi_planner.report.period import iso_text
from aoi_planner.report.report import FlightTotals, Report
from aoi_planner.report.rises import last_rises, rises_within
from aoi_planner.report.timelines import Timelines

_SERIES = ("device", "time", "time_s", "age_s", "is_known", "overdue_beyond_s", "predicted_age_s")
# A table without rows still has its header, which is made from these.
_ANY_BREACH = Breach(0.0, 0.0, Cause.UNKNOWN, "", 0.0, 0.0)
_ANY_FLIGHT = FlightRow(0.0, "", "", None, None, 0.0, 0.0, 0.0, 0.0, 0.0, None, None, False, "")


def csv_tables(report: Report) -> dict[str, Iterator[str]]:
    """Return the text of each table, by what is added to the name of its file."""
    zone = report.period.zone
    devices = [
        {"device": device.name, **device_entry(device), "breaches": device.breach_count}
        for device in report.devices
    ]
    breaches = (
        {"device": device.name, **breach_entry(breach, zone)}
        for device in report.devices
        for breach in device.breaches
    )
    flights = (flight_entry(flight, zone) for flight in report.flights)
    total = {"vehicle": "total", **totals_entry(FlightTotals.of(report.flights))}
    return {
        "": _table(list(devices[0]) if devices else ["device"], devices),
        "-breaches": _table(["device", *breach_entry(_ANY_BREACH)], breaches),
        "-flights": _table(list(flight_entry(_ANY_FLIGHT)), chain(flights, [total])),
    }


def series_table(database: sqlite3.Connection, report: Report) -> Iterator[str]:
    """Return the corners of each device's age over time, which straight lines join."""
    return csv_text(chain([_SERIES], _corners(database, report)))


def _corners(database: sqlite3.Connection, report: Report) -> Iterator[tuple[object, ...]]:
    period = report.period
    history = Timelines(database, period.from_s, period.to_s)
    for rise in chain(rises_within(database, period), last_rises(database, period)):
        times_s = max(rise.from_s, period.from_s), min(rise.to_s, period.to_s)
        for from_s, to_s, terms in history.devices[rise.device].between(*times_s):
            if terms.change == "removed":
                continue
            figures = [value and round(value, 1) for value in (terms.overdue_s, terms.predicted_s)]
            for time_s in (from_s, to_s):
                moment = iso_text(time_s, period.zone), round(time_s, 2)
                age_s = round(rise.age_at_s(time_s), 2)
                yield rise.device, *moment, age_s, bool(rise.is_known), *figures


def _table(header: list[str], entries: Iterable[Entry]) -> Iterator[str]:
    return csv_text(chain([header], ([entry.get(key) for key in header] for entry in entries)))

"""Puts a report's verdict and figures into words, for the terminal and the page alike."""

import math

from aoi_planner.core.durations import TIMES_S
from aoi_planner.core.text import counted
from aoi_planner.history.causes import Cause
from aoi_planner.report.report import DeviceReport, FlightTotals, Report

_UNITS = {"d": 3 * 86_400, "h": 7200, "min": 120}  # Each is used from this many seconds on.


def verdict(report: Report) -> str:
    """Return the sentence that says whether the limits were met."""
    count, breached = len(report.devices), len(report.breached)
    devices = counted(count, "device")
    if not count:
        return "There were no devices."
    if breached and all(total.cause is Cause.UNKNOWN_AGE for total in report.causes):
        return (
            f"No breach is known, but the ages of {breached} of {devices} were unknown for a time."
        )
    if not any(terms.age_limit_s for device in report.devices for _, _, terms in device.terms):
        return f"No age limits were set. {breached or 'None'} of {devices} had overdue data."
    if breached:
        return f"The age limits were NOT met for {breached} of {devices}."
    recorded = ", as far as the history goes" if report.gaps else ""
    return f"The age limits were met for {'all ' if count > 1 else ''}{devices}{recorded}."


def time_text(time_s: float | None) -> str:
    """Return a duration for a table, in the unit that suits it, or a dash if there is none."""
    if time_s is None:
        return "-"
    unit = next((unit for unit, from_s in _UNITS.items() if time_s >= from_s), "s")
    return f"{round(time_s / TIMES_S[unit], 1):g} {unit}"


def limit_text(device: DeviceReport) -> str:
    """Return a device's limit or, in brackets, the age beyond which it counts as overdue."""
    terms = device.latest
    return time_text(terms.overdue_s) if terms.age_limit_s else f"({time_text(terms.overdue_s)})"


def share_text(device: DeviceReport) -> str:
    """Return the share of time within the limit, rounded down so that no breach reads as 100%."""
    if not device.breaches:
        return "100%"
    return f"{min(9999, math.floor(10_000 * device.share_within_limit)) / 100:.2f}%"


def clock_text(time_s: float) -> str:
    """Return a flight time as a pilot's log has it, in hours, minutes and seconds."""
    minutes, seconds = divmod(round(time_s), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def flights_text(totals: FlightTotals) -> str:
    """Return the totals of some flights in one line."""
    if not totals.flights:
        return "no flights"
    return (
        f"{counted(totals.flights, 'flight')}, {time_text(totals.duration_s)} in the air, "
        f"{totals.distance_m / 1000:,.1f} km, up to {totals.height_m:.0f} m above home"
    )

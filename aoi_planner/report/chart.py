"""Lays out the chart of one device's age over time, which `report.html` draws as SVG.

A device with few deliveries gets its true sawtooth. For any other the teeth would be thinner than
a line, so the chart shows the worst age in each slice of the period.
"""

from collections.abc import Callable, Iterable
from datetime import timedelta
from typing import NamedTuple

from aoi_planner.core.durations import TIMES_S
from aoi_planner.history.rows import DeviceRow
from aoi_planner.report.period import Period
from aoi_planner.report.report import DeviceReport
from aoi_planner.report.rises import SLICES

LEFT, RIGHT, TOP, BOTTOM = 52, 470, 8, 112
"""The edges of the plot, in a picture of 480 by 132."""
_MOST_TICKS = 7
_AGE_STEPS = {"s": (1, 2, 5, 10, 20, 50), "min": (1, 2, 5, 10, 20, 30), "h": (1, 2, 6, 12)}
_DAYS = (1, 2, 7, 14, 30, 60, 120, 365, 3650)
_MINUTES = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720)

Point = tuple[float, float]
Tick = tuple[float, str]


class Chart(NamedTuple):
    """Holds the SVG paths of one chart, and the ticks of its axis of ages."""

    age: str
    limit: str
    predicted: str
    breaches: str
    ticks: list[Tick]
    is_a_sawtooth: bool


def chart_of(device: DeviceReport, period: Period) -> Chart:
    """Return a device's chart."""
    limits_s = [max(row.overdue_s or 0.0, row.predicted_s or 0.0) for _, _, row in device.terms]
    top_s = 1.08 * max(device.worst_age_s, *limits_s, 1.0)

    def y(age_s: float) -> float:
        return round(BOTTOM - (BOTTOM - TOP) * age_s / top_s, 1)

    def path(points: Iterable[Point]) -> str:
        placed = dict.fromkeys(f"{x_of(time_s, period)} {y(age_s)}" for time_s, age_s in points)
        return f"M{' '.join(placed)}" if placed else ""

    def steps(value_of: Callable[[DeviceRow], float | None]) -> str:
        levels: list[list[float]] = []  # Each has its left end, its right end and its height.
        for from_s, to_s, row in device.terms:
            if (age_s := value_of(row)) is None:
                continue
            if levels and levels[-1][1:] == [x_of(from_s, period), y(age_s)]:
                levels[-1][1] = x_of(to_s, period)
            else:
                levels.append([x_of(from_s, period), x_of(to_s, period), y(age_s)])
        return "".join(f"M{left} {height}H{right}" for left, right, height in levels)

    points = _sawtooth(device, period) if device.rises else _worst_ages(device, period)
    ends = [(points[0][0], 0.0), *points, (points[-1][0], 0.0)] if points else []
    bands = dict.fromkeys(
        (round(x_of(breach.from_s, period) - 0.5), round(x_of(breach.to_s, period) + 0.5))
        for breach in device.breaches
    )
    return Chart(
        path(ends),
        steps(lambda row: row.overdue_s),
        steps(lambda row: row.predicted_s),
        "".join(f"M{left} {TOP}H{right}V{BOTTOM}H{left}z" for left, right in bands),
        [(y(age_s), label) for age_s, label in _age_ticks(top_s)],
        bool(device.rises),
    )


def x_of(time_s: float, period: Period) -> float:
    """Return where a time lies across the picture."""
    return round(LEFT + (RIGHT - LEFT) * (time_s - period.from_s) / period.length_s, 1)


def time_ticks(period: Period) -> list[Tick]:
    """Return the ticks of the axis of time, at round times of the period's zone."""
    midnights = [(day, from_s) for day, from_s, _ in period.days()][1:]
    minutes = next((n for n in _MINUTES if period.length_s <= _MOST_TICKS * 60 * n), None)
    if minutes is None:
        days = next((n for n in _DAYS if len(midnights) <= _MOST_TICKS * n), _DAYS[-1])
        return [(x_of(at_s, period), f"{day.day} {day:%b}") for day, at_s in midnights[::days]]
    ticks = []
    for minute in range(int(period.from_s // 60) + 1, int(period.to_s // 60) + 1):
        local = period.local(60 * minute)
        since_midnight = timedelta(hours=local.hour, minutes=local.minute)
        if not since_midnight % timedelta(minutes=minutes):
            label = f"{local:%H:%M}" if since_midnight else f"{local.day} {local:%b}"
            ticks.append((x_of(60 * minute, period), label))
    return ticks


def _age_ticks(top_s: float) -> list[Tick]:
    steps = [(unit, count) for unit, counts in _AGE_STEPS.items() for count in counts]
    steps += [("d", count) for count in _DAYS]
    unit, count = next((s for s in steps if top_s < 4 * s[1] * TIMES_S[s[0]]), steps[-1])
    step_s = count * TIMES_S[unit]
    multiples = range(1, min(4, int(top_s / step_s)) + 1)
    return [(0.0, "0"), *((times * step_s, f"{times * count} {unit}") for times in multiples)]


def _sawtooth(device: DeviceReport, period: Period) -> list[Point]:
    points = []
    for rise in device.rises:
        from_s, to_s = max(rise.from_s, period.from_s), min(rise.to_s, device.terms[-1][1])
        if from_s < to_s:
            points += [(from_s, rise.age_at_s(from_s)), (to_s, rise.age_at_s(to_s))]
    return points


def _worst_ages(device: DeviceReport, period: Period) -> list[Point]:
    slice_s = period.length_s / SLICES
    return [
        (period.from_s + (index + edge) * slice_s, age_s)
        for index, age_s in enumerate(device.totals.worst_s)
        for edge in (0, 1)
    ]

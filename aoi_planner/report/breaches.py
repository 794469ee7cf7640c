"""Finds the times at which a device's data was overdue, and gives each its cause.

The stalest packet of a rise has waited from when it was made until its delivery. Each thing that
held it up in that time is weighed by how long it did so, and the heaviest is the cause. A landing
that the plan allows for does not count. If nothing explains a fair part of the delay, the cause is
the plan, a change of route, or a drone that is slower than planned.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from aoi_planner.core.durations import duration_text
from aoi_planner.core.text import counted
from aoi_planner.history.causes import HINDRANCES, Cause
from aoi_planner.history.rows import UNREPORTED, DeviceRow
from aoi_planner.model.device import SERVER_ID
from aoi_planner.report.period import Period
from aoi_planner.report.rises import Rise
from aoi_planner.report.timelines import Timelines

_FAIR_PART = 0.25
_JOINED_S = 1.0  # Two breaches that are less than this apart are one.
_RECURRING = (Cause.PLAN, Cause.SLOW)
"""With these causes, the breaches of deliveries in a row are told as one."""
_UNKNOWN = "the planner could not tell how long it had been down"

_Part = tuple[float, float, DeviceRow]


@dataclass(slots=True)
class Breach:
    """Describes a time in which a device's data was overdue, or its age unknown."""

    from_s: float
    to_s: float
    cause: Cause
    detail: str
    worst_age_s: float
    overdue_s: float
    """For how much of that time. It is less than all if the breach has recurred."""
    count: int = 1


class _Reason(NamedTuple):
    weight_s: float
    cause: Cause
    detail: str


def add_breaches(breaches: list[Breach], rise: Rise, history: Timelines, period: Period) -> None:
    """Add a rise's overdue times to its device's breaches. Give the rises in order."""
    reason = None
    for from_s, to_s, terms in _overdue_parts(rise, history, period):
        if terms is None:
            cause, detail = Cause.UNKNOWN_AGE, _UNKNOWN
        else:
            if reason is None:  # One rise has one reason, however often its terms change.
                reason = _reason_for(rise, terms, history)
            cause, detail = reason.cause, reason.detail
        last = breaches[-1] if breaches else None
        from_s = max(from_s, last.to_s) if last else from_s  # The time of day may have gone back.
        if from_s >= to_s:
            continue
        reach_s = rise.from_s if cause in _RECURRING else from_s
        if last and last.cause is cause and reach_s < last.to_s + _JOINED_S:
            if from_s >= last.to_s + _JOINED_S:  # The data was within its limit in between.
                last.count += 1
            last.to_s, last.overdue_s = to_s, last.overdue_s + to_s - from_s
            last.worst_age_s = max(last.worst_age_s, rise.age_at_s(to_s))
        else:
            breaches.append(Breach(from_s, to_s, cause, detail, rise.age_at_s(to_s), to_s - from_s))


def _overdue_parts(
    rise: Rise, history: Timelines, period: Period
) -> Iterator[tuple[float, float, DeviceRow | None]]:
    """Yield when the data was overdue, with the terms then, and when its age was only unknown."""
    unknown_s = math.inf if rise.is_known else history.unknown_since_s(rise.from_s, rise.to_s)
    times_s = max(min(rise.from_s, unknown_s), period.from_s), min(rise.to_s, period.to_s)
    for from_s, to_s, terms in history.devices[rise.device].between(*times_s):
        if terms.change == "removed":
            continue
        due_s = to_s if terms.overdue_s is None else rise.to_s - rise.age_s + terms.overdue_s
        if not rise.is_known:
            yield max(from_s, unknown_s), min(to_s, due_s), None
        if due_s < to_s:
            yield max(from_s, due_s), to_s, terms


def _reason_for(rise: Rise, terms: DeviceRow, history: Timelines) -> _Reason:
    """Return why the data of this rise became overdue under these terms."""
    made_s = rise.to_s - rise.age_s
    parts = list(history.devices[rise.device].between(made_s, rise.to_s))
    predicted_s = max((row.predicted_s or 0.0 for _, _, row in parts), default=0.0)
    excess_s = predicted_s - (terms.overdue_s or 0.0)
    the_plan = _Reason(excess_s, Cause.PLAN, f"it predicts {duration_text(predicted_s)}")
    reasons = [
        *_failed_exchanges(rise, predicted_s, history),
        *_hindrances(parts, history),
        *_hindrances(_while_carried(parts, rise.carrier), history),
        the_plan,
    ]
    heaviest = max(reasons, key=lambda reason: reason.weight_s)
    if heaviest.weight_s > max(0.0, _FAIR_PART * (rise.age_s - predicted_s)):
        return heaviest
    states = [
        state
        for from_s, to_s, row in parts
        for _, _, state in history.vehicles[row.vehicle].between(from_s, to_s)
    ]
    if not states or any(state.state == UNREPORTED for state in states):
        return _Reason(0.0, Cause.UNKNOWN, "its bridge sends no events")
    trouble = next((state.trouble for state in states[::-1] if state.trouble), "")
    if history.has_a_new_plan(made_s - predicted_s, rise.to_s):
        return _Reason(0.0, Cause.NEW_ROUTE, trouble)
    return the_plan if excess_s > 0 else _Reason(0.0, Cause.SLOW, trouble)


def _while_carried(parts: list[_Part], carrier: str) -> list[_Part]:
    """Return the parts with the carrier as their vehicle, if another serves the device by now."""
    if not (carrier and parts) or parts[-1][2].vehicle == carrier:
        return []
    return [(from_s, to_s, terms._replace(vehicle=carrier)) for from_s, to_s, terms in parts]


def _failed_exchanges(rise: Rise, predicted_s: float, history: Timelines) -> Iterator[_Reason]:
    """Weigh the failures of the device and the server: from the first to a cycle after the last."""
    for name, cause in ((rise.device, Cause.NO_ANSWER), (SERVER_ID, Cause.NO_SERVER)):
        if times_s := history.missed_s(name, rise.to_s - rise.age_s, rise.to_s):
            weight_s = min(times_s[-1] + predicted_s, rise.to_s) - times_s[0]
            yield _Reason(weight_s, cause, f"in {counted(len(times_s), 'cycle')}")


def _hindrances(parts: list[_Part], history: Timelines) -> Iterator[_Reason]:
    """Weigh the times for which the device was left out, or its vehicle was not collecting."""
    weights_s: dict[Cause, float] = defaultdict(float)
    longest: dict[Cause, tuple[float, str]] = {}

    def add(cause: Cause, time_s: float, detail: str) -> None:
        weights_s[cause] += time_s
        longest[cause] = max(longest.get(cause, (0.0, "")), (time_s, detail))

    waited_s = 0.0  # For how long the vehicle has been on its way to the next start.
    for from_s, to_s, terms in parts:
        if not terms.vehicle:
            add(Cause.LEFT_OUT, to_s - from_s, terms.left_out or "no plan had it")
        for began_s, ended_s, state in history.vehicles[terms.vehicle].between(from_s, to_s):
            cause, time_s = HINDRANCES.get(state.state), ended_s - began_s
            waited_s = waited_s + time_s if cause is Cause.WAITING else 0.0
            if cause is Cause.WAITING:
                time_s = min(time_s, max(0.0, waited_s - history.landing_s(began_s)))
            if cause:
                add(cause, time_s, state.trouble or state.cause)
    for cause, weight_s in weights_s.items():
        detail = f"for {duration_text(weight_s)}"
        yield _Reason(weight_s, cause, ": ".join(filter(None, (detail, longest[cause][1]))))

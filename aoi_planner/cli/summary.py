"""A plan in a few lines."""

import textwrap
from collections.abc import Sequence
from pathlib import Path

from aoi_planner.mavlink.mission import OTHER_ITEMS
from aoi_planner.mavlink.settings import VehicleSettings
from aoi_planner.patrol.plan import Plan

_LISTED = 30


def _order(plan: Plan) -> str:
    stops = plan.routes[0].stops
    names = [
        stop.id + (f" (+{len(stop.sharing)})" if stop.sharing else "")
        for stop in (*stops, stops[0])
        if stop.kind != "via"
    ]
    if len(names) > _LISTED:
        names[_LISTED - 6 : -5] = [f"({len(names) - _LISTED + 1} more; -o route.csv lists them)"]
    return " > ".join(names)


def summary(plan: Plan, written: Sequence[Path] = ()) -> str:
    stalest = max(plan.devices, key=lambda stop: stop.max_age_s or 0.0)
    route = plan.routes[0]
    loops = "1 loop" if route.loops == 1 else f"{route.loops} loops"
    spots = len(route.device_stops)
    shared = f" at {spots} spots" if spots < len(plan.devices) else ""
    rows = {
        "Devices": f"{len(plan.devices)}{shared}, planned by {plan.algorithm}",
        "Order": _order(plan),
        "Cycle": f"{route.cycle_s:.1f} s at {plan.flight.speed_mps:g} m/s, in {loops}",
        "MAI": f"{plan.mai_s:.1f} s, set by {stalest.id}",
        "Bound": _quality(plan),
    }
    if route.loops > 1 and plan.single_loop_mai_s:
        gain = 1 - plan.mai_s / plan.single_loop_mai_s
        rows["Gain"] = (
            f"{gain:.1%} below the best single loop found, {plan.single_loop_mai_s:.1f} s"
        )
    if (items := len(route.stops) + OTHER_ITEMS) > VehicleSettings.max_items:
        rows["Warning"] = (
            f"the mission has {items} items, and most PX4 boards hold {VehicleSettings.max_items}"
        )
    if written:
        rows["Wrote"] = ", ".join(map(str, written))
    return "\n".join(
        textwrap.fill(
            text,
            96,
            initial_indent=f"{name:9}",
            subsequent_indent=" " * 9,
            break_on_hyphens=False,
            break_long_words=False,
        )
        for name, text in rows.items()
    )


def _quality(plan: Plan) -> str:
    rivals = "allowed route" if plan.algorithm == "auto" else "single loop"
    if plan.proven_optimal:
        return f"proven optimal: no {rivals} is fresher"
    gap = 1 - plan.lower_bound_s / plan.mai_s
    return f"no {rivals} is below {plan.lower_bound_s:.1f} s, a gap of {gap:.1%}"

"""A plan in a few lines."""

import textwrap

from aoi_planner.patrol.plan import Plan


def order_of(plan: Plan) -> str:
    stops = plan.routes[0].stops
    return " > ".join(stop.id for stop in (*stops, stops[0]) if stop.kind != "via")


def summary(plan: Plan) -> str:
    stalest = max(plan.devices, key=lambda stop: stop.max_age_s or 0.0)
    if plan.proven_optimal:
        quality = "proven optimal"
    else:
        gap = 1 - plan.lower_bound_s / plan.mai_s
        quality = f"no route beats {plan.lower_bound_s:.1f} s (gap {gap:.1%})"
    rows = {
        "Devices": f"{len(plan.devices)}, planned by {plan.algorithm}",
        "Order": order_of(plan),
        "Cycle": f"{plan.routes[0].cycle_s:.1f} s at {plan.flight.speed_mps:g} m/s",
        "MAI": f"{plan.mai_s:.1f} s, set by {stalest.id}",
        "Bound": quality,
    }
    return "\n".join(
        textwrap.fill(
            text, 100, initial_indent=f"{name:9}", subsequent_indent=" " * 9, break_on_hyphens=False
        )
        for name, text in rows.items()
    )

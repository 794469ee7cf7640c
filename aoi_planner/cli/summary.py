"""A plan in a few lines."""

import textwrap

from aoi_planner.patrol.plan import Plan


def _order(plan: Plan) -> str:
    stops = plan.routes[0].stops
    return " > ".join(stop.id for stop in (*stops, stops[0]) if stop.kind != "via")


def summary(plan: Plan) -> str:
    stalest = max(plan.devices, key=lambda stop: stop.max_age_s or 0.0)
    route = plan.routes[0]
    loops = "1 loop" if route.loops == 1 else f"{route.loops} loops"
    rows = {
        "Devices": f"{len(plan.devices)}, planned by {plan.algorithm}",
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
    return "\n".join(
        textwrap.fill(
            text, 96, initial_indent=f"{name:9}", subsequent_indent=" " * 9, break_on_hyphens=False
        )
        for name, text in rows.items()
    )


def _quality(plan: Plan) -> str:
    rivals = "allowed route" if plan.algorithm == "auto" else "single loop"
    if plan.proven_optimal:
        return f"proven optimal: no {rivals} is fresher"
    gap = 1 - plan.lower_bound_s / plan.mai_s
    return f"no {rivals} is below {plan.lower_bound_s:.1f} s, a gap of {gap:.1%}"

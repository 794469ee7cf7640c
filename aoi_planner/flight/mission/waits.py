"""Gives a plan the waits for confirmed exchanges.

A wait is the hold of a waypoint, so it ends by itself even if the bridge has died. Everything else
in the bridge sees only the plan with its waits, and so the battery is budgeted for the case that no
answer comes at all.
"""

import math
from dataclasses import replace

from aoi_planner.core.options import option
from aoi_planner.model.plan import Plan
from aoi_planner.model.route import with_waits
from aoi_planner.model.settings import ExchangeSettings

_SHORTER = 0.8  # Waits that outlast the endurance are shortened by this factor at a time.


def with_its_waits(plan: Plan, settings: ExchangeSettings) -> Plan:
    """Return one vehicle's plan with waits as long as the timeout, or as a battery allows."""
    if not settings.is_confirmed:
        return plan
    route, wait_s, warnings = plan.route, settings.wait_s, plan.warnings
    while True:
        waiting = with_waits(route, wait_s, plan.flight, plan.silent)
        if not wait_s or max(plan.airborne_s(waiting)) <= (plan.flight.endurance_s or math.inf):
            break
        wait_s = math.floor(10 * _SHORTER * wait_s) / 10
    if wait_s < settings.wait_s:
        warnings += (
            f"the endurance leaves only {wait_s:g} s to wait for an answer: give the planner "
            f"{option('exchange', 'confirmed')} and the same {option('exchange_timeout_s')}",
        )
    # The waits add to the cycle, and at most as much to the carry.
    mai_s = plan.mai_s + 2 * (waiting.cycle_s - route.cycle_s)
    return replace(plan, routes=(waiting,), mai_s=mai_s, warnings=warnings, published_id=plan.id)

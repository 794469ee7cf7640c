"""Decides how many of the vehicles should fly.

The search is a heuristic and each further vehicle flies higher, so fewer vehicles can give a better
plan. `best_count` therefore tries smaller fleets too. `fewest` looks for the smallest fleet that
meets a target MAI. Both take vehicles from the front of the list.
"""

import math
from collections.abc import Collection
from contextlib import suppress

from aoi_planner.core.errors import InputError
from aoi_planner.model.plan import Plan
from aoi_planner.planning.fleet.vehicle_slots import VehicleSlot
from aoi_planner.planning.plan_builder import PlanBuilder

_THOROUGH_UP_TO = 1000  # A site is large if its device stops times its vehicles exceed this.
_CLEARLY_WORSE = 1.02  # On a large site, the tries end at an MAI this many times the best.


def best_count(builder: PlanBuilder, available: list[VehicleSlot], aloft: Collection[str]) -> Plan:
    """Return the best plan for these vehicles or fewer, so that more never give a worse one.

    The tries end when the lower bound rules fewer vehicles out, or on a large site when they are
    clearly worse. The pads of unused vehicles that are `aloft` are kept clear.
    """
    if len(available) == 1:
        return builder.build(available, available, capped=False)
    builder.check_algorithm()
    spots = len(builder.problem.stops) - 1
    large = spots * len(available) > _THOROUGH_UP_TO
    plans: list[Plan] = []
    refusals: list[InputError] = []
    for count in range(min(len(available), spots), 0, -1):
        least_s = min((plan.mai_s for plan in plans), default=math.inf)
        if large and plans and plans[-1].mai_s > least_s * _CLEARLY_WORSE:
            break
        if large and plans and count >= len(plans[-1].routes):
            continue
        if plans and builder.bound_s(available[:count]) > least_s * (1 + 1e-9):
            break
        landing = [slot for slot in available[count:] if slot.vehicle in aloft]
        try:
            plans.append(builder.build(available[:count], available[:count] + landing, capped=True))
        except InputError as error:
            refusals.append(error)
    if not plans:
        raise refusals[0]
    return builder.bounded(min(plans, key=lambda p: (round(p.mai_s, 6), len(p.routes))), available)


def fewest(builder: PlanBuilder, available: list[VehicleSlot], target_s: float) -> Plan:
    """Return the plan with the fewest vehicles found to meet the target, or raise `InputError`."""
    builder.check_algorithm()
    name, least_s = builder.worst_device(available[0])
    if least_s > target_s:
        raise InputError(
            f"no number of drones gives an MAI of {target_s:g} s: even with a drone of its own, "
            f"the data of {name!r} gets {least_s:.1f} s old"
        )
    spots = len(builder.problem.stops) - 1
    counts = list(range(1, min(len(available), spots) + 1))
    counts = [k for k in counts[:-1] if builder.bound_s(available[:k]) <= target_s] + counts[-1:]
    builder.time_share = 1 / len(counts).bit_length()
    in_turn = not builder.problem.settings.time_limit_s
    plans: list[Plan] = []
    while counts:  # One more at a time while that is quick, and else by halves.
        place = 0 if in_turn and spots * counts[0] <= _THOROUGH_UP_TO else len(counts) // 2
        slots, met = available[: counts[place]], False
        with suppress(InputError):
            plans.append(builder.build(slots, slots, capped=True))
            met = plans[-1].mai_s <= target_s
        counts = counts[:place] if met else counts[place + 1 :]
    if enough := [plan for plan in plans if plan.mai_s <= target_s]:
        return min(enough, key=lambda plan: len(plan.routes))
    best = min(plans, key=lambda plan: plan.mai_s, default=None)
    most = f"{len(available)} drones" if available[1:] else "1 drone"
    found = (
        f"the best is {best.mai_s:.1f} s with {len(best.routes)}"
        if best
        else "none keeps the limits"
    )
    raise InputError(f"found no plan for an MAI of {target_s:g} s with up to {most}: {found}")

"""From a site to a plan."""

import math
from collections.abc import Mapping
from dataclasses import replace
from threading import Event

from aoi_planner.patrol.berths import Berth, berths
from aoi_planner.patrol.drafting import Drafter
from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.plan import Plan
from aoi_planner.patrol.problem import Problem
from aoi_planner.patrol.settings import MAX_VEHICLES, PlanSettings, vehicle_names
from aoi_planner.patrol.site import Site
from aoi_planner.routing.errors import RoutingError

_THOROUGH_UP_TO = 1000  # Devices times drones.
_CLEARLY_WORSE = 1.02

Fleet = Mapping[str, int | None]
"""Every drone's name, in order, and the items that it holds: None if it cannot fly now."""


def make_plan(
    site: Site,
    settings: PlanSettings,
    cancel: Event | None = None,
    earlier: Plan | None = None,
    fleet: Fleet | None = None,
) -> Plan:
    """Plan for every device of the site that can be served, or raise `InputError`.

    The search starts from what is left of an `earlier` plan, made with the same settings. If
    nothing has changed, that plan stays.
    """
    count = (
        settings.vehicles if settings.vehicles > 1 or not settings.target_mai_s else MAX_VEHICLES
    )
    fleet = fleet or dict.fromkeys(vehicle_names(count), settings.max_items)
    try:
        problem = Problem(site, settings)
        everyone = berths(
            list(fleet), site.server, problem.space.fence, settings, not settings.target_mai_s
        )
        able = [b._replace(most_items=items) for b in everyone if (items := fleet[b.vehicle])]
        drafter = Drafter(problem, cancel)
        if settings.target_mai_s:
            return _fewest(drafter, able, settings.target_mai_s)
        if earlier:
            plan = drafter.redraft(able, everyone, earlier)
        elif settings.time_limit_s or len(able) < len(everyone):
            plan = drafter.draft(able, everyone)
        else:
            plan = _best_count(drafter, able)
    except RoutingError as error:
        raise InputError(str(error)) from None
    flying = {route.vehicle for route in plan.routes}
    return replace(plan, spare=tuple(b.vehicle for b in able if b.vehicle not in flying))


def _best_count(drafter: Drafter, able: list[Berth]) -> Plan:
    """Planned for fewer drones too, so that more of them never give a worse plan.

    That ends where the bound rules fewer out, or on a large site where they are clearly worse.
    """
    if len(able) == 1:
        return drafter.draft(able, able, capped=False)
    drafter.check_algorithm()
    spots = len(drafter.problem.stops) - 1
    large = spots * len(able) > _THOROUGH_UP_TO
    plans: list[Plan] = []
    refusals: list[InputError] = []
    for count in range(min(len(able), spots), 0, -1):
        least_s = min((plan.mai_s for plan in plans), default=math.inf)
        if large and plans and plans[-1].mai_s > least_s * _CLEARLY_WORSE:
            break
        if large and plans and count >= len(plans[-1].routes):
            continue
        if plans and drafter.bound_s(able[:count]) > least_s * (1 + 1e-9):
            break
        try:
            plans.append(drafter.draft(able[:count], able[:count], capped=True))
        except InputError as error:
            refusals.append(error)
    if not plans:
        raise refusals[0]
    return drafter.bounded(min(plans, key=lambda p: (round(p.mai_s, 6), len(p.routes))), able)


def _fewest(drafter: Drafter, able: list[Berth], target_s: float) -> Plan:
    drafter.check_algorithm()
    name, least_s = drafter.hardest(able[0])
    if least_s > target_s:
        raise InputError(
            f"no number of drones gives an MAI of {target_s:g} s: even with a drone of its own, "
            f"the data of {name!r} gets {least_s:.1f} s old"
        )
    best: Plan | None = None
    for count in range(1, min(len(able), len(drafter.problem.stops) - 1) + 1):
        if drafter.bound_s(able[:count]) > target_s and count < len(able):
            continue
        try:
            plan = drafter.draft(able[:count], able[:count], capped=True)
        except InputError:
            continue
        if plan.mai_s <= target_s:
            return plan
        best = min(plan, best or plan, key=lambda found: found.mai_s)
    found = (
        f"the best is {best.mai_s:.1f} s with {len(best.routes)}"
        if best
        else "none keeps the limits"
    )
    raise InputError(
        f"found no plan for an MAI of {target_s:g} s with up to {len(able)} drones: {found}"
    )

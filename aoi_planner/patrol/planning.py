"""From a site to a plan."""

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
from aoi_planner.routing.found import proves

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
            plan = _grown(drafter, able)
    except RoutingError as error:
        raise InputError(str(error)) from None
    flying = {route.vehicle for route in plan.routes}
    return replace(plan, spare=tuple(b.vehicle for b in able if b.vehicle not in flying))


def _grown(drafter: Drafter, able: list[Berth]) -> Plan:
    """Planned for each number of drones in turn, so that more of them never give a worse plan."""
    best: Plan | None = None
    bound_s = drafter.bound_s(able) if len(able) > 1 else 0.0
    for count in range(1, min(len(able), len(drafter.problem.stops) - 1) + 1):
        last = count in (len(able), len(drafter.problem.stops) - 1)
        if best and proves(bound_s, best.mai_s):
            break
        try:
            plan = drafter.draft(able[:count], able[:count], capped=len(able) > 1)
        except InputError:
            if last and best is None:
                raise
            continue
        best = plan if best is None or plan.mai_s < best.mai_s * (1 - 1e-9) else best
    assert best is not None
    return drafter.bounded(best, able) if len(able) > 1 else best


def _fewest(drafter: Drafter, able: list[Berth], target_s: float) -> Plan:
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

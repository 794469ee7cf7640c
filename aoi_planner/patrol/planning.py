"""From a site to a plan."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from threading import Event

from aoi_planner.patrol.berths import berths, hazards, keep_out
from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.plan import Plan
from aoi_planner.patrol.problem import Problem
from aoi_planner.patrol.settings import PlanSettings, vehicle_names
from aoi_planner.patrol.site import Site
from aoi_planner.patrol.timetable import route_at_rest
from aoi_planner.routing.errors import RoutingError

Fleet = Mapping[str, int | None]
"""Every drone's name, in order, and the items that it holds: None if it cannot fly now."""


def make_plan(
    site: Site,
    settings: PlanSettings,
    cancel: Event | None = None,
    earlier: Plan | None = None,
    fleet: Fleet | None = None,
    aloft: Collection[str] = (),
) -> Plan:
    """Plan for every device of the site that can be served, or raise `InputError`.

    The search starts from what is left of an `earlier` plan, made with the same settings. If
    nothing has changed, that plan stays. The pads of drones that may be `aloft` are kept clear even
    if they become spare, because they still have to land.
    """
    fleet = fleet or dict.fromkeys(vehicle_names(settings.vehicles), settings.max_items)
    everyone = berths(list(fleet), site, settings)
    able = [b._replace(most_items=items) for b in everyone if (items := fleet[b.vehicle])]
    able = able or everyone[:1]
    try:
        problem = Problem(site, settings, able[0])
        # Only now, so that bad input is refused without waiting for the compiler to load.
        from aoi_planner.patrol.drafting import Drafter
        from aoi_planner.patrol.fleet_size import best_count, fewest

        drafter = Drafter(problem, cancel)
        if settings.target_mai_s:
            return _with_warnings(fewest(drafter, able, settings.target_mai_s), [])
        if earlier:
            plan = drafter.redraft(able, everyone, earlier)
        elif settings.time_limit_s or len(able) < len(everyone):
            plan = drafter.draft(able, everyone)
        else:
            plan = best_count(drafter, able, aloft)
    except RoutingError as error:
        raise InputError(str(error)) from None
    flying = {route.vehicle for route in plan.routes}
    idle = tuple(
        route_at_rest(problem, berth, keep_out(berth, everyone, settings))
        for berth in able
        if berth.vehicle not in flying
    )
    homeless = list(fleet)[len(everyone) :]
    spare = (*(route.vehicle for route in idle), *homeless)
    return _with_warnings(replace(plan, spare=spare, spare_routes=idle), homeless)


def _with_warnings(plan: Plan, homeless: list[str]) -> Plan:
    no_room = [f"the zones leave no room for a pad of {', '.join(homeless)}"] * bool(homeless)
    return replace(plan, warnings=(*hazards(plan), *no_room))

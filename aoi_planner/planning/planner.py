"""Makes a plan for a site. This is the entry point of planning.

It gives each vehicle its slot, chooses the zones that apply, builds the problem, and chooses the
search: for the fewest vehicles that meet a target MAI, from an earlier plan, or from scratch. It
then adds the spare vehicles and the warnings about separation.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from threading import Event

from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position
from aoi_planner.model.ground import Terrain
from aoi_planner.model.plan import Plan
from aoi_planner.model.site import Site
from aoi_planner.model.zones import Fence
from aoi_planner.planning.airspace.selection import BEYOND_M, select_zones, usual_reach_m
from aoi_planner.planning.airspace.zone_notes import zone_notes
from aoi_planner.planning.fleet.separation import keep_out, separation_warnings
from aoi_planner.planning.fleet.vehicle_slots import VehicleSlot, vehicle_slots
from aoi_planner.planning.problem import Problem
from aoi_planner.planning.settings import PlanSettings, vehicle_names
from aoi_planner.planning.terrain.clearance import hill_warnings, measured
from aoi_planner.planning.terrain.survey import survey
from aoi_planner.planning.timetable import route_at_rest
from aoi_planner.routing.errors import RoutingError

Fleet = Mapping[str, int | None]
"""How many mission items each vehicle holds, by name and in order. None means it cannot fly now."""


def make_plan(
    site: Site,
    settings: PlanSettings,
    cancel: Event | None = None,
    earlier: Plan | None = None,
    fleet: Fleet | None = None,
    aloft: Collection[str] = (),
    pads: Sequence[Position] = (),
) -> Plan:
    """Plan for every device of the site that can be served, or raise `InputError`.

    The search starts from what is left of an `earlier` plan, made with the same settings. If
    nothing has changed, that plan stays. The pads of vehicles that may be `aloft` are kept clear
    even if they become spare, because they still have to land. `pads` are those that the first
    vehicles have already.
    """
    fleet = fleet or dict.fromkeys(vehicle_names(settings.vehicles), settings.max_items)
    slots, reach_m = vehicle_slots(list(fleet), site, settings, pads), usual_reach_m(site, settings)
    kept = earlier.terrain.ground if earlier and earlier.terrain else None
    terrain = survey(site, settings, slots[-1].flight.altitude_m, kept) if site.terrain else None
    while True:
        selection = select_zones(site, settings, len(fleet), reach_m, terrain)
        near = replace(site, zones=selection.obeyed)
        plan = _plan_for(near, settings, cancel, earlier, fleet, aloft, slots, terrain)
        places = [stop.position for route in plan.routes for stop in route.stops]
        if not site.zones or site.server.distances_m(places).max() < reach_m - BEYOND_M / 2:
            break
        reach_m *= 2  # A detour has led out to where the zones were not looked at.
    plan = replace(plan, passed_zones=selection.passed)
    if terrain:
        plan = measured(plan)
    else:
        plan = replace(plan, warnings=(*plan.warnings, *hill_warnings(site, settings.altitude_m)))
    return replace(plan, zone_notes=zone_notes(plan, selection))


def _plan_for(
    site: Site,
    settings: PlanSettings,
    cancel: Event | None,
    earlier: Plan | None,
    fleet: Fleet,
    aloft: Collection[str],
    all_slots: list[VehicleSlot],
    terrain: Terrain | None,
) -> Plan:
    """Return the plan for a site that has only the zones that are to be obeyed."""
    available = [b._replace(most_items=items) for b in all_slots if (items := fleet[b.vehicle])]
    available = available or all_slots[:1]
    try:
        problem = Problem(site, settings, available[0], terrain)
        _check_pads(site, available)
        # These are imported late, so that bad input is refused before the compiler has loaded.
        from aoi_planner.planning.fleet.fleet_size import best_count, fewest
        from aoi_planner.planning.plan_builder import PlanBuilder
        from aoi_planner.planning.ranges.builder import RangePlanBuilder

        builder = (RangePlanBuilder if problem.uses_ranges else PlanBuilder)(problem, cancel)
        if settings.target_mai_s:
            return _with_warnings(fewest(builder, available, settings.target_mai_s), [])
        if earlier and _has_slots(earlier, all_slots):
            plan = builder.rebuild(available, all_slots, earlier)
        elif settings.time_limit_s or len(available) < len(all_slots):
            plan = builder.build(available, all_slots)
        else:
            plan = best_count(builder, available, aloft)
    except RoutingError as error:
        raise InputError(str(error)) from None
    flying = {route.vehicle for route in plan.routes}
    idle = tuple(
        route_at_rest(problem, slot, keep_out(slot, all_slots, settings))
        for slot in available
        if slot.vehicle not in flying
    )
    without_a_pad = list(fleet)[len(all_slots) :]
    spare = (*(route.vehicle for route in idle), *without_a_pad)
    return _with_warnings(replace(plan, spare=spare, spare_routes=idle), without_a_pad)


def _check_pads(site: Site, slots: Sequence[VehicleSlot]) -> None:
    """Raise `InputError` if a pad is in a zone, as one can be that is older than the zones."""
    fence = Fence(site.zones, site.server)
    for slot in slots:
        if reason := fence.too_near(slot.pad, slot.flight.margin_m):
            raise InputError(f"the pad of {slot.vehicle} is {reason}: land the fleet to move it")


def _has_slots(plan: Plan, slots: Sequence[VehicleSlot]) -> bool:
    """Return whether each of these vehicles that is in the plan has this pad and layer there."""
    planned = {
        route.vehicle: (route.pad, plan.flight_of(route).altitude_m)
        for route in (*plan.routes, *plan.spare_routes)
    }
    return all(
        planned[slot.vehicle] == (slot.pad, slot.flight.altitude_m)
        for slot in slots
        if slot.vehicle in planned
    )


def _with_warnings(plan: Plan, without_a_pad: list[str]) -> Plan:
    warnings = list(separation_warnings(plan))
    if without_a_pad:
        warnings.append(f"the zones leave no room for a pad of {', '.join(without_a_pad)}")
    return replace(plan, warnings=tuple(warnings))

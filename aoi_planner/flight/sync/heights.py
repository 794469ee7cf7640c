"""Keeps a vehicle in the air at its height when a planner has only started anew.

A plan with `start_up_heights` has the heights of a configuration file or the defaults. Those may be
lower than what the operator has asked for since, and nobody has asked for a descent. A lone vehicle
flies such a plan at the height that it has. In a fleet, where one drone's height is safe only
together with the others', the plan is refused.

A change of height must not lead into a zone that a plan passes beneath or over. The objections here
see to that.
"""

from dataclasses import replace
from itertools import pairwise

from aoi_planner.flight.mission.mission import Mission
from aoi_planner.mavlink.telemetry import Fix
from aoi_planner.model.plan import Plan
from aoi_planner.model.zones import Fence
from aoi_planner.planning.airspace.zone_notes import crossed
from aoi_planner.planning.fleet.separation import is_in_a_fleet

_SAME_M = 0.1  # Heights that are this close are the same, because a mission stores them rounded.


def is_below(plan: Plan, altitude_m: float) -> bool:
    """Return whether a vehicle at this altitude would descend to fly the plan."""
    return plan.flight.altitude_m < altitude_m - _SAME_M


def lifted(plan: Plan, altitude_m: float) -> Plan:
    """Return the plan at this altitude if it would descend unasked, or else the plan itself."""
    if not plan.start_up_heights or not is_below(plan, altitude_m) or is_in_a_fleet(plan):
        return plan
    if plan.terrain:  # Its stops have their own heights, so `change_objection` refuses it.
        return plan
    route = replace(plan.route, altitude_m=altitude_m)
    return replace(plan, flight=replace(plan.flight, altitude_m=altitude_m), routes=(route,))


def layer_objection(plan: Plan, flown: Plan) -> str | None:
    """Return why a fleet's vehicle must not change from the plan that it is flying to this one."""
    if not (plan.start_up_heights and (is_in_a_fleet(plan) or is_in_a_fleet(flown))):
        return None
    old_m, new_m = flown.flight.altitude_m, plan.flight.altitude_m
    if abs(new_m - old_m) < _SAME_M:
        return None
    return (
        f"the planner has started anew with this drone at {new_m:g} m, and it keeps its layer "
        f"at {old_m:g} m: start the planner with the earlier heights, or land the fleet"
    )


def passing_objection(plan: Plan) -> str | None:
    """Return why a plan that has been lifted must not be flown at its new height."""
    altitude_m = plan.flight.altitude_m
    if zones := crossed(plan, plan.passed_zones_at(altitude_m), plan.flight.margin_m):
        return (
            f"the route passes beneath {zones[0].name!r}, and the drone keeps its height of "
            f"{altitude_m:g} m until it is given another: set altitude_m"
        )
    return None


def crossing_objection(mission: Mission, flown: Plan, fix: Fix) -> str | None:
    """Return why the vehicle must first fly on: it would change its height into a zone.

    It does so where it is, or at the first waypoints of the mission's lead-in.
    """
    plan = mission.plan
    zones = flown.passed_zones_at(plan.flight.altitude_m)
    zones += flown.passed_zones_at(plan.flight.ceiling_m) if plan.terrain else ()
    way = [fix.position, *(stop.position for stop in mission.lead_in if stop.kind == "via")]
    fence = Fence(zones, plan.server)
    for leg in pairwise([fix.position, *way]):
        if zone := fence.broken_by(*leg):
            return f"the new height has to wait until the drone is clear of {zone.name!r}"
    return None

"""Tells when a vehicle must not change to a plan, although each of the two plans is safe.

A plan with `start_up_heights` has the heights of a configuration file or the defaults. Those may be
lower than what the operator has asked for since, and nobody has asked for a descent. A lone vehicle
on level ground flies such a plan at the height that it has. Over terrain and in a fleet, where one
drone's height is safe only together with the others', the plan is refused.

A change of height must not lead into a zone that a plan passes beneath or over. And a plan's
heights count from the ground at its pad, so the vehicle must take off from ground that is level
with that. Its own height above the sea there is a test of the raster's unit.
"""

from dataclasses import replace
from itertools import pairwise

from aoi_planner.core.geodesy import Position
from aoi_planner.core.options import option
from aoi_planner.flight.gate.heights import TOLERANCE_M
from aoi_planner.flight.mission.mission import Mission
from aoi_planner.model.heights import looks_like_feet
from aoi_planner.model.plan import Plan
from aoi_planner.model.zones import Fence
from aoi_planner.planning.fleet.separation import is_in_a_fleet

_SAME_M = 0.1  # Heights that are this close are the same, because a mission stores them rounded.
_SIMULATED_AMSL_M = 488.0  # The simulators of PX4 report this height wherever they are put.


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


def home_objection(plan: Plan, home: Position | None) -> str | None:
    """Return why a plan over terrain cannot be flown from this home, or None if it can."""
    if plan.terrain is None or home is None:
        return None
    ground, pad = plan.terrain.ground, plan.route.stops[0].position
    pairs = zip(ground.under(home), ground.under(pad), strict=True)
    if all(abs(at_home - at_server) <= TOLERANCE_M for at_home, at_server in pairs):
        return None
    return (
        f"home is {home.distance_m(pad):.0f} m from its point at the server, {pad}, and its "
        "ground is not known to be level with that: take off there"
    )


def unit_objection(plan: Plan, home_amsl_m: float) -> str | None:
    """Return why the vehicle's height above the sea shows the raster to be in feet, or None.

    Any other difference at the one place that is compared may be a datum, which cancels.
    """
    terrain = plan.terrain
    if terrain is None or terrain.source is None or abs(home_amsl_m - _SIMULATED_AMSL_M) < 4:
        return None
    names = [raster.name for raster in terrain.source.rasters if raster.unit_is_assumed]
    if not (names and looks_like_feet(terrain.ground.elevation_m, home_amsl_m)):
        return None
    return (
        f"{names[0]} has {terrain.ground.elevation_m:,.0f} at home, where the vehicle measures "
        f"{home_amsl_m:,.0f} m above the sea, so it seems to be in feet: plan again with "
        f"{option('terrain_unit', 'ft')}, or with {option('terrain_unit', 'm')} if it is not"
    )


def change_objection(plan: Plan, flown: Plan) -> str | None:
    """Return why a vehicle in the air must not change from the plan that it flies to this one."""
    if plan.is_level and not flown.is_level:
        return "the new plan has no terrain, and the drone is following the ground: land it first"
    old_m, new_m = _altitude_m(flown, plan), plan.flight.altitude_m
    is_in_either = is_in_a_fleet(plan) or is_in_a_fleet(flown)
    if plan.start_up_heights and is_in_either and abs(new_m - old_m) >= _SAME_M:
        return (
            f"the planner has started anew with this drone at {new_m:g} m, and it keeps its layer "
            f"at {old_m:g} m: start the planner with the earlier heights, or land the fleet"
        )
    if flown.is_level and not plan.is_level and is_in_a_fleet(plan):
        return (
            "the new plan follows the terrain, and the other drones may not: land the fleet first"
        )
    if plan.terrain and plan.start_up_heights and is_below(plan, old_m):
        return (
            f"the planner has started anew with {new_m:g} m above the ground, "
            f"and the drone keeps {old_m:g} m until altitude_m is set"
        )
    return None


def _altitude_m(flown: Plan, plan: Plan) -> float:
    """Return the altitude of the flown plan, as the new one counts it.

    A plan without terrain, such as one that was made up from a mission, has only its height at the
    server. Over terrain, that is more than the least height by what the new plan shows.
    """
    if flown.terrain or not plan.terrain:
        return flown.flight.altitude_m
    higher_m = flown.route.takeoff_m(flown.flight) - plan.route.takeoff_m(plan.flight)
    return plan.flight.altitude_m + (round(higher_m) if abs(higher_m) > 1 else 0.0)


def crossing_objection(mission: Mission, flown: Plan, here: Position) -> str | None:
    """Return why the vehicle must first fly on: it would change its height into a zone.

    It does so where it is, or at the first waypoints of the mission's lead-in.
    """
    plan = mission.plan
    zones = flown.passed_zones_at(plan.flight.altitude_m)
    zones += flown.passed_zones_at(plan.flight.ceiling_m) if plan.terrain else ()
    way = [here, *(stop.position for stop in mission.lead_in if stop.kind == "via")]
    fence = Fence(zones, plan.server)
    for leg in pairwise([here, *way]):
        if zone := fence.broken_by(*leg):
            return f"the new height has to wait until the drone is clear of {zone.name!r}"
    return None

"""Tells when a plan must not be flown because of the terrain.

A plan's heights count from the ground at its pad, and a vehicle's from its home. So the two must
be level with each other. And a vehicle among hills must not be given a plan that knows none.
"""

from aoi_planner.core.geodesy import Position
from aoi_planner.flight.sync.heights import is_below
from aoi_planner.model.plan import Plan
from aoi_planner.planning.fleet.separation import is_in_a_fleet

_LEVEL_M = 3.0  # The ground at home may differ from that at the pad by this much.


def home_objection(plan: Plan, home: Position | None) -> str | None:
    """Return why a plan over terrain cannot be flown from this home, or None if it can."""
    if plan.terrain is None or home is None:
        return None
    ground, pad = plan.terrain.ground, plan.route.stops[0].position
    pairs = zip(ground.under(home), ground.under(pad), strict=True)
    if all(abs(at_home - at_server) <= _LEVEL_M for at_home, at_server in pairs):
        return None
    return (
        f"home is {home.distance_m(pad):.0f} m from its point at the server, {pad}, and its "
        "ground is not known to be level with that: take off there"
    )


def change_objection(plan: Plan, flown: Plan) -> str | None:
    """Return why a vehicle in the air must not change from the plan that it flies to this one."""
    if plan.is_level and not flown.is_level:
        return "the new plan has no terrain, and the drone is following the ground: land it first"
    if flown.is_level and not plan.is_level and is_in_a_fleet(plan):
        return (
            "the new plan follows the terrain, and the other drones may not: land the fleet first"
        )
    if plan.terrain and plan.start_up_heights and is_below(plan, flown.flight.altitude_m):
        return (
            f"the planner has started anew with {plan.flight.altitude_m:g} m above the ground, "
            f"and the drone keeps {flown.flight.altitude_m:g} m until altitude_m is set"
        )
    return None

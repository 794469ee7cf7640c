"""Tells whether a vehicle has to climb, or to descend, before it travels.

PX4 climbs vertically when a mission is started or resumed. But a new mission cancels that climb,
and the height then changes evenly along the next leg. So a mission for a vehicle that is too low
begins with a waypoint straight above it. The same holds for one that is too high to pass beneath a
zone.
"""

from aoi_planner.flight.mission.way_home import NEAR_HOME_M
from aoi_planner.mavlink.telemetry import Fix
from aoi_planner.model.plan import Plan

_TOLERANCE_M = 2.0  # A vehicle that is no further than this below its altitude has reached it.


def must_climb(fix: Fix | None, plan: Plan) -> bool:
    """Return whether the vehicle is below the plan's altitude, or may be.

    Over terrain that holds only for the takeoff. Anywhere else, the detours bring their own climbs.
    """
    route = plan.route
    if fix and not plan.is_level and fix.position.distance_m(route.stops[0].position) > NEAR_HOME_M:
        return False
    altitude_m = (
        plan.flight.altitude_m if plan.is_level else plan.altitude_of(route, route.stops[0])
    )
    return fix is None or fix.height_m < altitude_m - _TOLERANCE_M


def must_change_height(fix: Fix | None, plan: Plan) -> bool:
    """Return whether the vehicle must reach the plan's altitude before it follows the route."""
    if fix and plan.is_level and fix.height_m > plan.flight.altitude_m + _TOLERANCE_M:
        return bool(plan.passed_zones_at(fix.height_m))
    return must_climb(fix, plan)

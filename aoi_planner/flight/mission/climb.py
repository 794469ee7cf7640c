"""Tells whether a vehicle has to climb before it travels.

PX4 climbs vertically when a mission is started or resumed. But a new mission cancels that climb,
and the height then changes evenly along the next leg. So a mission for a vehicle that is too low
begins with a waypoint straight above it.
"""

from aoi_planner.mavlink.telemetry import Fix
from aoi_planner.model.plan import Plan

_TOLERANCE_M = 2.0  # A vehicle that is no further than this below its altitude has reached it.


def must_climb(fix: Fix | None, plan: Plan) -> bool:
    """Return whether the vehicle is below the plan's altitude, or may be."""
    return fix is None or fix.height_m < plan.flight.altitude_m - _TOLERANCE_M

"""Finds a mission's way from the server to home, and tells how long that takes.

A mission's closing return flies straight, and at the autopilot's own slower speed. So waypoints
lead round the zones, and to a home that is far from the server.
"""

from collections.abc import Sequence

from aoi_planner.core.geodesy import Position
from aoi_planner.flight.mission.detours import Detours
from aoi_planner.model.plan import Plan
from aoi_planner.model.stop import Stop

NEAR_HOME_M = 30.0
"""The closing return begins within this distance of home, if the mission has room for that."""


def way_home(plan: Plan, detours: Detours, home: Position) -> tuple[Stop, ...]:
    """Return the waypoints that follow the last visit to the server."""
    pad = plan.route.stops[0].position
    vias = detours.vias(pad, home)
    last = vias[-1].position if vias else pad
    return (*vias, detours.via(home)) if last.distance_m(home) > NEAR_HOME_M else vias


def way_home_s(plan: Plan, way: Sequence[Stop], home: Position, return_speed_mps: float) -> float:
    """Return the time from the server, along these waypoints, until the vehicle is over home."""
    time_s, here = 0.0, plan.route.stops[0].position
    for stop in way:
        time_s, here = time_s + plan.leg_s(here, stop), stop.position
    left_m = here.distance_m(home)
    return time_s + (
        left_m / return_speed_mps if left_m > 2 * plan.flight.acceptance_radius_m else 0
    )

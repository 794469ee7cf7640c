"""Finds a mission's way from the server to home, and tells how long that takes.

A mission's closing return flies straight, at the autopilot's own slower speed, and first climbs to
its return height unless it begins near home. So waypoints lead round the zones, and to a place over
home wherever the return would be long or would climb.
"""

from collections.abc import Sequence
from dataclasses import replace

from aoi_planner.core.geodesy import Position
from aoi_planner.flight.limits.vehicle_limits import ReturnRule
from aoi_planner.flight.mission.detours import Detours
from aoi_planner.model.flight_time import flight_times_s
from aoi_planner.model.plan import Plan
from aoi_planner.model.route import path_s
from aoi_planner.model.settings import FlightSettings
from aoi_planner.model.stop import Stop

NEAR_HOME_M = 30.0
"""The closing return begins within this distance of home, if the mission has room for that."""
_AT_REST_M = 2.0  # A vehicle that has braked for a waypoint is this near to it.
_NO_CLIMB_M = 1.0  # A climb by no more than this is none.


def closing_climb_m(
    last: Stop, home: Position, home_m: float, flight: FlightSettings, returns: ReturnRule
) -> float:
    """Return how far a return may climb that begins at this waypoint. Home is `home_m` high.

    The vehicle takes a waypoint as reached on its acceptance radius, and gets nearer only during
    the hold.
    """
    radius_m = flight.acceptance_radius_m
    short_m = _AT_REST_M if last.hold_s >= _arriving_s(flight) - 1e-3 else radius_m
    height_m = flight.altitude_m if last.altitude_m is None else last.altitude_m
    top_m = home_m + returns.height_from_m(last.position.distance_m(home) + min(short_m, radius_m))
    return top_m - height_m if top_m > height_m + _NO_CLIMB_M else 0.0


def over_home(detours: Detours, home: Position, flight: FlightSettings) -> Stop:
    """Return a waypoint over home, whose hold lets the vehicle get there from its radius."""
    return replace(detours.via(home), hold_s=_arriving_s(flight))


def way_home(
    plan: Plan, detours: Detours, home: Position, home_m: float, returns: ReturnRule
) -> tuple[Stop, ...]:
    """Return the waypoints that follow the last visit to the server."""
    server, flight = plan.route.stops[0], plan.flight
    vias = detours.vias(server.position, home)
    last, nearest = (server, *vias)[-1], over_home(detours, home, flight)
    climbs_m = [closing_climb_m(end, home, home_m, flight, returns) for end in (last, nearest)]
    if last.position.distance_m(home) > NEAR_HOME_M or climbs_m[0] > climbs_m[1] + _NO_CLIMB_M:
        return (*vias, nearest)
    return vias


def way_home_s(
    way: Sequence[Stop], home: Position, home_m: float, flight: FlightSettings, returns: ReturnRule
) -> float:
    """Return the time along these waypoints, from the first, until the vehicle is over home.

    It includes any climb of the closing return, and the longer descent that follows it.
    """
    time_s = path_s(way, flight) + sum(stop.hold_s for stop in way[1:])
    if (left_m := way[-1].position.distance_m(home)) > 2 * flight.acceptance_radius_m:
        time_s += left_m / returns.speed_mps
    climb_m = closing_climb_m(way[-1], home, home_m, flight, returns)
    return time_s + climb_m / flight.max_climb_mps + climb_m / flight.max_descent_mps


def _arriving_s(flight: FlightSettings) -> float:
    """Return how long the vehicle takes from a waypoint's radius until it is at rest there."""
    rest_m = flight.acceptance_radius_m - _AT_REST_M
    return round(float(flight_times_s(rest_m, flight)), 1) if rest_m > 0 else 0.0

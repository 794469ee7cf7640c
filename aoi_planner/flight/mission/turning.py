"""Checks that a vehicle can turn onto a new mission without entering a zone.

The vehicle flies on along its old mission during the upload, and then needs a distance to brake. It
may turn anywhere on that path, so the straight line to its new target must be clear from all of it.
"""

import math
from collections.abc import Callable, Sequence
from itertools import cycle, pairwise

import numpy as np

from aoi_planner.core.geodesy import Position
from aoi_planner.flight.mission.mission import Mission
from aoi_planner.model.flight_time import flight_times_s
from aoi_planner.model.plan import Plan
from aoi_planner.model.settings import FlightSettings
from aoi_planner.model.stop import Stop

_STEP_M = 8.0  # The path is checked at about this spacing, and a stop this near counts as reached.
_SAME_HEIGHT_M = 0.5  # Two waypoints at one place count as the same within this height.


def braking_m(flight: FlightSettings, speed_mps: float) -> float:
    """Return how far the vehicle flies while it brakes from this speed."""
    acceleration = flight.acceleration_mps2
    return speed_mps * (speed_mps / (2 * acceleration) + 2 * acceleration / flight.jerk_mps3)


def settling_s(flight: FlightSettings, speed_mps: float) -> float:
    """Return how long the vehicle takes to brake from this speed and to fly back, in whole seconds.

    It is 0 if the vehicle stops within the radius of a waypoint.
    """
    if (way_m := braking_m(flight, speed_mps)) <= flight.acceptance_radius_m:
        return 0.0
    return float(math.ceil(speed_mps / flight.acceleration_mps2 + flight_times_s(way_m, flight)))


def position_after(
    mission: Mission, ahead: Sequence[Stop], here: Position, upload_s: float
) -> Position:
    """Return where to put the takeoff item, so that it is near the vehicle after an upload.

    Over a slow link the vehicle can leave `here` far behind, and an autopilot may reject a mission
    whose takeoff item is far away. After a short upload, `here` is near enough.
    """
    plan = mission.plan
    if upload_s * plan.flight.speed_mps < mission.takeoff_reach_m / 2:
        return here
    for stop in cycle(ahead):
        leg_s = max(plan.leg_s(here, stop), 0.1)
        if leg_s > upload_s:
            return here.towards(stop.position, upload_s / leg_s)
        here, upload_s = stop.position, upload_s - leg_s
    return here


def path_before_turning(
    here: Position,
    ahead: Sequence[Stop],
    flight: FlightSettings,
    delay_s: float,
    speed_mps: float | None = None,
) -> list[Position]:
    """Return the old path from `here`, as far as the vehicle gets in `delay_s` and by braking.

    Unless `speed_mps` is given, it flies at the cruise speed.
    """
    speed = flight.speed_mps if speed_mps is None else speed_mps
    left_m = speed * delay_s + braking_m(flight, speed)
    way = [here]
    for stop in ahead:
        leg_m = way[-1].distance_m(stop.position)
        if leg_m > left_m + _STEP_M:
            return [*way, way[-1].towards(stop.position, left_m / leg_m)]
        way.append(stop.position)
        if (left_m := left_m - leg_m) <= 0:
            break
    return way


def heights_along(
    way: Sequence[Position], height_m: float, ahead: Sequence[Stop], plan: Plan
) -> dict[Position, float]:
    """Return the height at each point of such a path, for a vehicle that has `height_m` now."""
    heights_m = {}
    for (before, point), stop in zip(pairwise(way), ahead, strict=False):
        length_m = before.distance_m(stop.position)
        share = before.distance_m(point) / length_m if length_m else 1.0
        height_m += share * (plan.altitude_of(plan.route, stop) - height_m)
        heights_m[point] = height_m
    return heights_m


def goes_the_same_way(old: Sequence[Stop], new: Sequence[Stop]) -> bool:
    """Return whether the new stops begin with all of the old ones, at the same heights."""
    return len(new) >= len(old) and all(
        before.position == after.position and abs(before.rise_m(after)) < _SAME_HEIGHT_M
        for before, after in zip(old, new, strict=False)
    )


def can_turn(
    way: Sequence[Position], onto: Sequence[Stop], is_clear: Callable[[Position, Position], bool]
) -> bool:
    """Return whether the line to the next stop of `onto` is clear from every point of `way`.

    A stop of `onto` that `way` itself passes counts as reached, and the one after it is next.
    """
    targets = [stop.position for stop in onto]
    for start, end in pairwise(way):
        for share in np.linspace(0, 1, 2 + int(start.distance_m(end) / _STEP_M)):
            place = start.towards(end, share)
            while targets and place.distance_m(targets[0]) < _STEP_M:
                targets.pop(0)
            if targets and not is_clear(place, targets[0]):
                return False
    return True

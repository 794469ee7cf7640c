"""Flies the simulated vehicle's return and its landing, as PX4 does.

A return climbs on the spot, flies straight to its destination whatever is in the way, and lands. It
climbs to RTL_RETURN_ALT above home. Within RTL_MIN_DIST of the destination, it climbs only as far
as a cone with the half angle RTL_CONE_ANG, unless that angle is 0. It never descends on the way.
"""

import math

from aoi_planner.sim.airframe import Airframe, Setpoint
from aoi_planner.sim.parameters import Parameters

_AT_HEIGHT_M = 0.8
_OVER_THE_SPOT_M = 1.0
_BELOW_GROUND_M = 1.0  # A landing aims below the ground, so that the vehicle really touches down.
# A landing vehicle waits this long above the spot, and then this long on the ground.
_BEFORE_DESCENT_S, _BEFORE_DISARMING_S = 3.0, 4.0


def return_height_m(distance_m: float, parameters: Parameters) -> float:
    """Return the height above home to which a return climbs, from this far off its destination."""
    height_m, angle_deg = parameters["RTL_RETURN_ALT"], parameters["RTL_CONE_ANG"]
    if angle_deg <= 0 or distance_m > parameters["RTL_MIN_DIST"]:
        return height_m
    return min(height_m, distance_m / math.tan(math.radians(min(angle_deg, 89))))


class ReturnFlight:
    """Steers the airframe along a path at one height, and lands it at the end of that path."""

    def __init__(self, airframe: Airframe, path: list[complex], height_m: float) -> None:
        """The vehicle first climbs to `height_m`, if it is lower."""
        self._airframe = airframe
        self._path = path
        self._height_m = max(height_m, airframe.height_m)
        self._climbs_at = airframe.stopping_place()
        self._arrived_s = self._landed_s = 0.0

    def step(self, step_s: float) -> bool:
        """Fly for one step, and return whether the vehicle has landed and is to be disarmed."""
        airframe, path = self._airframe, self._path
        if path[1:] and abs(path[0] - airframe.place) < airframe.limits.acceptance_radius_m:
            path.pop(0)
        is_climbing = not self._arrived_s and airframe.height_m < self._height_m - _AT_HEIGHT_M
        if not is_climbing and abs(path[0] - airframe.place) < _OVER_THE_SPOT_M:
            self._arrived_s += step_s
        is_landing = self._arrived_s > _BEFORE_DESCENT_S
        setpoint = Setpoint(
            self._climbs_at if is_climbing else path[0],
            airframe.ground_m - _BELOW_GROUND_M if is_landing else self._height_m,
            airframe.limits.cruise_mps,
            is_a_waypoint=is_climbing,
        )
        airframe.step(setpoint, step_s)
        self._landed_s = self._landed_s + step_s if is_landing and airframe.is_landed else 0.0
        return self._landed_s > _BEFORE_DISARMING_S

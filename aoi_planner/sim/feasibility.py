"""PX4's check of a mission, which it makes only after storing and acknowledging it."""

from dataclasses import dataclass

from aoi_planner.mavlink.wire import mav
from aoi_planner.sim.geofence import Geofence
from aoi_planner.sim.navigator import Navigator
from aoi_planner.sim.parameters import Parameters

NO_VALID_MISSION = 20167372
OUTSIDE_FENCE = 19608877
_LANDING_MISSING = 25237137
_UNSUPPORTED_COMMAND = 25552931
_FIRST_POINT_TOO_FAR = 28452820
_TAKEOFF_TOO_LOW = 28985965
_TAKEOFF_NOT_FIRST = 33440290
_LOWEST_TAKEOFF_M = 1.8
_LANDING_REQUIRED = 2


@dataclass(frozen=True)
class Feasibility:
    navigator: Navigator
    fence: Geofence
    parameters: Parameters
    limits_first_point: bool
    """Later versions only warn of a first point that is far away."""

    def objection(self, here: complex, home: complex) -> int | None:
        """The id of the event by which PX4 rejects the mission, if it does."""
        navigator = self.navigator
        commands, places = [item.command for item in navigator.items], navigator.places
        points = [seq for seq, item in enumerate(navigator.items) if item.has_position]
        takeoffs = [seq for seq in points if commands[seq] == mav.MAV_CMD_NAV_TAKEOFF]
        reach_m = self.parameters["MIS_DIST_1WP"] if self.limits_first_point else 0
        if mav.MAV_CMD_CONDITION_DELAY in commands:
            return _UNSUPPORTED_COMMAND
        if takeoffs and takeoffs[0] != points[0]:
            return _TAKEOFF_NOT_FIRST
        if takeoffs and navigator.height_m(takeoffs[0]) < _LOWEST_TAKEOFF_M:
            return _TAKEOFF_TOO_LOW
        if points and 0 < reach_m < abs(places[points[0]] - here):
            return _FIRST_POINT_TOO_FAR
        if points and self.parameters["MIS_TKO_LAND_REQ"] == _LANDING_REQUIRED:
            if mav.MAV_CMD_NAV_LAND not in commands:
                return _LANDING_MISSING
        return None if all(self._allows(seq, home) for seq in points) else OUTSIDE_FENCE

    def _allows(self, seq: int, home: complex) -> bool:
        place, height_m = self.navigator.places[seq], self.navigator.height_m(seq)
        return self.fence.allows(place) and not (
            0 < self.parameters["GF_MAX_HOR_DIST"] <= abs(place - home)
            or 0 < self.parameters["GF_MAX_VER_DIST"] <= height_m
        )

"""Checks a stored mission as PX4's feasibility checker does.

PX4 makes this check only after it has stored and acknowledged the mission. So a bad mission
replaces the good one, and the client learns the reason from an event and not from the upload.
"""

from dataclasses import dataclass

from aoi_planner.mavlink.dialect import mav
from aoi_planner.sim.geofence import Geofence
from aoi_planner.sim.home import Home
from aoi_planner.sim.navigator import Navigator
from aoi_planner.sim.parameters import Parameters

# These are the ids of the events that PX4 sends about a rejected mission.
NO_VALID_MISSION = 20167372
OUTSIDE_FENCE = 19608877
_LANDING_MISSING = 25237137
_UNSUPPORTED_COMMAND = 25552931
_FIRST_POINT_TOO_FAR = 28452820
_TAKEOFF_TOO_LOW = 28985965
_TAKEOFF_NOT_FIRST = 33440290

_LOWEST_TAKEOFF_M = 1.8
_LANDING_REQUIRED = 2  # With this value of MIS_TKO_LAND_REQ, a mission must have a landing.


@dataclass(frozen=True)
class Feasibility:
    """Checks the navigator's mission against PX4's rules, the fence and the parameters."""

    navigator: Navigator
    fence: Geofence
    parameters: Parameters
    limits_first_point: bool
    """Whether a distant first point is rejected. Versions after PX4 1.15 only warn of it."""

    def objection(self, here: complex, home: Home) -> int | None:
        """Return the id of the event by which PX4 rejects the mission, or None if it passes."""
        navigator = self.navigator
        commands, places = [item.command for item in navigator.items], navigator.places
        points = [seq for seq, item in enumerate(navigator.items) if item.has_position]
        takeoffs = [seq for seq in points if commands[seq] == mav.MAV_CMD_NAV_TAKEOFF]
        reach_m = self.parameters["MIS_DIST_1WP"] if self.limits_first_point else 0
        if mav.MAV_CMD_CONDITION_DELAY in commands:
            return _UNSUPPORTED_COMMAND
        if takeoffs and takeoffs[0] != points[0]:
            return _TAKEOFF_NOT_FIRST
        if takeoffs and navigator.height_m(takeoffs[0]) - home.height_m < _LOWEST_TAKEOFF_M:
            return _TAKEOFF_TOO_LOW
        if points and 0 < reach_m < abs(places[points[0]] - here):
            return _FIRST_POINT_TOO_FAR
        if points and self.parameters["MIS_TKO_LAND_REQ"] == _LANDING_REQUIRED:
            if mav.MAV_CMD_NAV_LAND not in commands:
                return _LANDING_MISSING
        is_allowed = all(self.allows(places[seq], navigator.height_m(seq), home) for seq in points)
        return None if is_allowed else OUTSIDE_FENCE

    def allows(self, place: complex, height_m: float, home: Home) -> bool:
        """Return whether a point is within the fence and the limits on distance and height."""
        return self.fence.allows(place) and not (
            0 < self.parameters["GF_MAX_HOR_DIST"] <= abs(place - home.place)
            or 0 < self.parameters["GF_MAX_VER_DIST"] <= height_m - home.height_m
        )

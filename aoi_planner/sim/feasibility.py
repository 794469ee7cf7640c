"""PX4's check of a mission, which it makes only after storing and acknowledging it."""

from aoi_planner.mavlink.wire import mav
from aoi_planner.sim.navigator import Navigator

NO_VALID_MISSION = 20167372
_OUTSIDE_FENCE = 19608877
_UNSUPPORTED_COMMAND = 25552931
_FIRST_POINT_TOO_FAR = 28452820
_TAKEOFF_TOO_LOW = 28985965
_TAKEOFF_NOT_FIRST = 33440290
_MIS_DIST_1WP_M = 900.0
_LOWEST_TAKEOFF_M = 1.8


def objection(navigator: Navigator, here: complex, home: complex, fence_m: float) -> int | None:
    """The id of the event by which PX4 1.15 rejects the mission, if it does."""
    items, places = navigator.items, navigator.places
    points = [seq for seq, item in enumerate(items) if item.has_position]
    takeoffs = [seq for seq in points if items[seq].command == mav.MAV_CMD_NAV_TAKEOFF]
    if any(item.command == mav.MAV_CMD_CONDITION_DELAY for item in items):
        return _UNSUPPORTED_COMMAND
    if takeoffs and takeoffs[0] != points[0]:
        return _TAKEOFF_NOT_FIRST
    if takeoffs and navigator.height_m(takeoffs[0]) < _LOWEST_TAKEOFF_M:
        return _TAKEOFF_TOO_LOW
    if points and abs(places[points[0]] - here) > _MIS_DIST_1WP_M:
        return _FIRST_POINT_TOO_FAR
    if fence_m and any(abs(places[seq] - home) > fence_m for seq in points):
        return _OUTSIDE_FENCE
    return None

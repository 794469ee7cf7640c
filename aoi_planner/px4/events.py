"""Reads the events by which PX4 rejects a mission.

PX4 acknowledges any well-formed upload, and checks the mission only afterwards. If it objects, it
sends an event that names the cause, then one that calls the mission invalid, and in flight it
switches to Hold mode. An event's id is a hash of its name in PX4's source.
"""

from aoi_planner.flight.autopilot import Rejection
from aoi_planner.mavlink.dialect import Message, mav

_HOLDING_WITHOUT_A_MISSION = 20167372
_INVALID_MISSION = 21631531
_SEVERITY_BITS = 0x0F

_CAUSES = {
    19546926: "a takeoff needs a landing item (MIS_TKO_LAND_REQ)",
    19608877: "a waypoint is outside the geofence",
    20155474: "there is no home position",
    20230345: "the geofence needs a home position",
    22572417: "the geofence needs a home position",
    25237137: "a landing item is required (MIS_TKO_LAND_REQ)",
    25552931: "it holds an unsupported command",
    28452820: "the first waypoint is too far away (MIS_DIST_1WP)",
    28985965: "the takeoff altitude is too low",
    29001630: "a landing item is required (MIS_TKO_LAND_REQ)",
    33440290: "the takeoff is not the first item",
}


def rejection(event: Message) -> Rejection | None:
    """Return the rejection that this event reports. PX4 sends some of these as mere warnings."""
    if event.log_levels & _SEVERITY_BITS > mav.MAV_SEVERITY_ERROR:
        return None
    if event.id not in (*_CAUSES, _HOLDING_WITHOUT_A_MISSION, _INVALID_MISSION):
        return None
    return Rejection(
        f"PX4 rejected the mission: {_CAUSES.get(event.id, 'PX4 finds it invalid')}",
        boot_s=event.event_time_boot_ms / 1e3,
        names_the_cause=event.id in _CAUSES,
        is_holding=event.id == _HOLDING_WITHOUT_A_MISSION,
    )

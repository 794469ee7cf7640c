"""PX4's own numbers: flight modes, and the events by which it rejects a mission."""

from enum import IntEnum

from aoi_planner.mavlink.wire import Message, mav

HOLDING_WITHOUT_A_MISSION = 20167372
NO_MISSION = 65_535
"""MISSION_CURRENT.total."""


class Mode(IntEnum):
    """HEARTBEAT.custom_mode: the sub mode in the top byte, the main mode below it."""

    MANUAL = 0x00010000
    ALTITUDE = 0x00020000
    POSITION = 0x00030000
    ACRO = 0x00050000
    OFFBOARD = 0x00060000
    STABILIZED = 0x00070000
    TAKEOFF = 0x02040000
    HOLD = 0x03040000
    MISSION = 0x04040000
    RETURN = 0x05040000
    LAND = 0x06040000


def mode_name(custom_mode: int) -> str:
    names = {mode.value: mode.name.capitalize() for mode in Mode}
    return names.get(custom_mode, f"{custom_mode:#010x}")


UNEXPLAINED_REJECTION = "PX4 finds it invalid"

_REJECTIONS = {
    HOLDING_WITHOUT_A_MISSION: UNEXPLAINED_REJECTION,
    19546926: "a takeoff needs a landing item (MIS_TKO_LAND_REQ)",
    19608877: "a waypoint is outside the geofence",
    20155474: "there is no home position",
    20230345: "the geofence needs a home position",
    21631531: UNEXPLAINED_REJECTION,
    22572417: "the geofence needs a home position",
    25237137: "a landing item is required (MIS_TKO_LAND_REQ)",
    25552931: "it holds an unsupported command",
    28452820: "the first waypoint is too far away (MIS_DIST_1WP)",
    28985965: "the takeoff altitude is too low",
    29001630: "a landing item is required (MIS_TKO_LAND_REQ)",
    33440290: "the takeoff is not the first item",
}


def rejection(event: Message) -> str | None:
    """Why PX4 will not fly the mission that it holds, if that is what the event says."""
    serious = event.log_levels & 0x0F <= mav.MAV_SEVERITY_ERROR
    return _REJECTIONS.get(event.event_id) if serious else None

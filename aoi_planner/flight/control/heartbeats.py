"""Turns the autopilot's latest heartbeat into one event of the control table.

A heartbeat shows only whether the vehicle is armed, its mode, and whether a failsafe is active. It
does not say who changed any of them. The table in `states.py` infers that from the present state.
"""

from aoi_planner.flight.control.states import ControlEvent, ControlState
from aoi_planner.flight.tracking.progress import Progress
from aoi_planner.mavlink.modes import FlightMode
from aoi_planner.mavlink.telemetry import Telemetry

_EVENTS = {FlightMode.HOLD: ControlEvent.HOLD, FlightMode.LAND: ControlEvent.LAND}
_REASONS = {
    ControlEvent.OUR_MISSION: "the vehicle is in Mission mode on our mission",
    ControlEvent.UNREAD_MISSION: "the vehicle is flying a mission that has yet to be read",
    ControlEvent.FOREIGN_MISSION: "the vehicle is flying a mission that is not ours",
    ControlEvent.RETURN_AFTER_MISSION: "the last lap is over",
    ControlEvent.DISARMED_AFTER_MISSION: "the vehicle has landed after the last lap",
}


def heartbeat_event(
    telemetry: Telemetry, progress: Progress | None, mission_is_read: bool, state: ControlState
) -> tuple[ControlEvent, str]:
    """Return the event, and what to tell the operator if it changes the control state.

    `progress` is None unless the vehicle is known to hold our mission.
    """
    event = _event(telemetry, progress, mission_is_read)
    if state is ControlState.RETURNING and not telemetry.armed:
        return event, "the vehicle has landed"
    if state is ControlState.PAUSING and event in (ControlEvent.HOLD, ControlEvent.OUR_MISSION):
        return event, "the autopilot holds, having rejected the mission"
    return event, _REASONS.get(event) or describe_takeover(telemetry)


def describe_takeover(telemetry: Telemetry) -> str:
    """Return who has the vehicle, on the assumption that we do not."""
    if not telemetry.armed:
        return "someone else disarmed the vehicle"
    who = "a failsafe" if telemetry.failsafe else "someone else"
    return f"{who} has the vehicle in {telemetry.mode_name} mode"


def _event(telemetry: Telemetry, progress: Progress | None, mission_is_read: bool) -> ControlEvent:
    is_over = progress is not None and progress.finished
    if telemetry.failsafe:
        return ControlEvent.FAILSAFE if telemetry.armed else ControlEvent.DISARMED_IN_FAILSAFE
    if not telemetry.armed:
        return ControlEvent.DISARMED_AFTER_MISSION if is_over else ControlEvent.DISARMED
    if telemetry.mode is FlightMode.MISSION:
        if progress:
            return ControlEvent.OUR_MISSION
        return ControlEvent.FOREIGN_MISSION if mission_is_read else ControlEvent.UNREAD_MISSION
    if telemetry.mode is FlightMode.RETURN:
        return ControlEvent.RETURN_AFTER_MISSION if is_over else ControlEvent.RETURN
    return _EVENTS.get(telemetry.mode, ControlEvent.OTHER_MODE)

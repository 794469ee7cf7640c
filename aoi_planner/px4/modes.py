"""Holds PX4's numbers for its flight modes, and the commands that switch between them."""

from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.modes import FlightMode, ReportedMode

# The `custom_mode` of a heartbeat has the sub mode in its top byte, and the main mode below that.
_MODES = {
    0x00010000: ReportedMode(FlightMode.OTHER, "Manual"),
    0x00020000: ReportedMode(FlightMode.OTHER, "Altitude"),
    0x00030000: ReportedMode(FlightMode.OTHER, "Position"),
    0x00050000: ReportedMode(FlightMode.OTHER, "Acro"),
    0x00060000: ReportedMode(FlightMode.OTHER, "Offboard"),
    0x00070000: ReportedMode(FlightMode.OTHER, "Stabilized"),
    0x02040000: ReportedMode(FlightMode.OTHER, "Takeoff"),
    0x03040000: ReportedMode(FlightMode.HOLD, "Hold"),
    0x04040000: ReportedMode(FlightMode.MISSION, "Mission"),
    0x05040000: ReportedMode(FlightMode.RETURN, "Return"),
    0x06040000: ReportedMode(FlightMode.LAND, "Land"),
}
_CURRENT_ITEM = -1
_HOLD, _MISSION = 0x03040000, 0x04040000


def command_for(custom_mode: int) -> tuple[int, tuple[float, ...]]:
    """Return the command that switches to the mode with this number."""
    main_mode, sub_mode = custom_mode >> 16 & 0xFF, custom_mode >> 24
    return mav.MAV_CMD_DO_SET_MODE, (mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, main_mode, sub_mode)


START = mav.MAV_CMD_MISSION_START, (_CURRENT_ITEM,)
COMMANDS: dict[FlightMode, tuple[int, tuple[float, ...]]] = {
    FlightMode.MISSION: command_for(_MISSION),
    FlightMode.HOLD: command_for(_HOLD),
    FlightMode.RETURN: (mav.MAV_CMD_NAV_RETURN_TO_LAUNCH, ()),
}


def decode_mode(custom_mode: int) -> ReportedMode:
    """Return the mode with this number. One that we do not know is named by its number."""
    return _MODES.get(custom_mode) or ReportedMode(FlightMode.OTHER, f"{custom_mode:#010x}")

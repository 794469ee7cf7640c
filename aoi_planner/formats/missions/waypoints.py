"""Holds the rules for mission items that the `.plan` and `QGC WPL` formats share.

When a mission is read as a device file, each waypoint or loiter with a latitude and longitude is a
device. Other items, such as takeoff and landing, are no places to visit and are skipped. When a
mission is written, its items are converted to the conventions of ground stations.
"""

from aoi_planner.formats.devices.records import Records
from aoi_planner.formats.parsing.numbers import is_blank, number
from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.mission.items import Item

# These are the MAV_CMD numbers of the waypoint, the four loiters and the spline waypoint.
_PLACES = (16, 17, 18, 19, 31, 82)
# The waypoint, the timed loiter and the spline waypoint have a hold in seconds as `param1`.
_HOLDING = (16, 19, 82)
# In these MAV_FRAME numbers, a position is a latitude and a longitude.
_GLOBAL_FRAMES = (0, 3, 5, 6, 10, 11)
# This maps each frame that we use with degrees as scaled integers to the same one with floats.
_FLOAT_FRAMES = {
    mav.MAV_FRAME_GLOBAL_INT: mav.MAV_FRAME_GLOBAL,
    mav.MAV_FRAME_GLOBAL_RELATIVE_ALT_INT: mav.MAV_FRAME_GLOBAL_RELATIVE_ALT,
}


def add_item(
    records: Records, where: str, name: str, command: str, frame: str, hold: str, lat: str, lon: str
) -> str | None:
    """Add the item to `records` as the device `name` and return None, if it is a place to visit.

    Otherwise return a description for the note on skipped items, such as `item 1 (takeoff)`.
    """
    code = number(command, "command")
    if code not in _PLACES or number(frame, "frame") not in _GLOBAL_FRAMES:
        names = {20: "return", 21: "land", 22: "takeoff", 177: "jump", 178: "speed"}
        return f"{where} ({names.get(round(code), f'command {code:g}')})"
    held = code in _HOLDING and not is_blank(hold) and number(hold, "hold") > 0
    records.add_fields(where, {"id": name, "hold_s": hold if held else ""}, (lon, lat))
    return None


def to_file_item(item: Item) -> Item:
    """Return the item as ground stations write it in a file.

    They name the frame for degrees as floats, and count the target of a jump from 1.
    """
    target = item.param1 + 1 if item.command == mav.MAV_CMD_DO_JUMP else item.param1
    return item._replace(frame=_FLOAT_FRAMES.get(item.frame, item.frame), param1=target)

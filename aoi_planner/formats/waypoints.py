"""Which items of a ground station's mission are places to visit."""

from aoi_planner.formats.numbers import is_blank, number
from aoi_planner.formats.records import Records

_PLACES = (16, 17, 18, 19, 31, 82)  # Waypoint, the four loiters, spline waypoint.
_HOLDING = (16, 19, 82)
_GLOBAL_FRAMES = (0, 3, 5, 6, 10, 11)


def add_item(
    records: Records, where: str, name: str, command: str, frame: str, hold: str, lat: str, lon: str
) -> str | None:
    """Returns what the item is, if it is no place."""
    code = number(command, "command")
    if code not in _PLACES or number(frame, "frame") not in _GLOBAL_FRAMES:
        names = {20: "return", 21: "land", 22: "takeoff", 177: "jump", 178: "speed"}
        return f"{where} ({names.get(round(code), f'command {code:g}')})"
    held = code in _HOLDING and not is_blank(hold) and number(hold, "hold") > 0
    records.add_fields(where, {"id": name, "hold_s": hold if held else ""}, (lon, lat))
    return None

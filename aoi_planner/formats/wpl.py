"""The `QGC WPL` text that Mission Planner and QGroundControl share."""

import re

from aoi_planner.formats.files import blaming
from aoi_planner.formats.records import Records
from aoi_planner.formats.waypoints import add_item
from aoi_planner.mavlink.items import Item
from aoi_planner.mavlink.mission import Mission
from aoi_planner.mavlink.wire import mav
from aoi_planner.patrol.errors import InputError

MARK = "QGC WPL"
_COLUMNS = 12


def wpl_records(text: str) -> Records:
    """In version 110, row 0 is home. Some files break that rule, and begin with a takeoff."""
    records, others = Records(has_points=True), []
    has_home = not text.lstrip().startswith(f"{MARK} 120")
    for count, line in enumerate(text.splitlines(), 1):
        cells = line.split() if re.search(r"\S\s+\S", line) else line.split(",")
        if not line.strip() or line.lstrip().startswith(("#", MARK)):
            continue
        with blaming(where := f"line {count}"):
            if len(cells) != _COLUMNS:
                raise InputError(f"it has {len(cells)} fields, and a mission item has {_COLUMNS}")
            seq, _, frame, command, hold, _, _, _, lat, lon, _, _ = cells
            if has_home and seq == "0" and command in ("16", "0", "179"):
                records.home = f"{lat},{lon}" if re.search("[1-9]", lat + lon) else ""
                others.append(f"{where} (home)")
            elif other := add_item(records, where, f"wp{seq}", command, frame, hold, lat, lon):
                others.append(other)
    records.skipped("that are not waypoints", others)
    return records


def dump_wpl(mission: Mission) -> str:
    home = Item(mav.MAV_FRAME_GLOBAL, mav.MAV_CMD_NAV_WAYPOINT).at(mission.takeoff)
    lines = [f"{MARK} 110"]
    for seq, item in enumerate([home, *(item.in_a_file() for item in mission.items)]):
        params = (f"{value:.9g}" for value in (item.param1, item.param2, item.param3, item.param4))
        place = f"{item.x / 1e7:.7f}", f"{item.y / 1e7:.7f}", f"{item.z:.9g}"
        cells = (seq, int(seq == 0), item.frame, item.command, *params, *place, item.autocontinue)
        lines.append("\t".join(map(str, cells)))
    return "\n".join(lines) + "\n"

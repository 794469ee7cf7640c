"""Reads and writes `QGC WPL`, the text format that Mission Planner and QGroundControl share.

The first line names the format and its version. Each further line is one mission item with twelve
fields: its number, whether it is current, its frame, its command, four parameters, latitude,
longitude, altitude and autocontinue.
"""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from aoi_planner.core.errors import InputError, blaming
from aoi_planner.flight.mission.mission import Mission
from aoi_planner.formats.devices.records import Records
from aoi_planner.formats.missions.waypoints import add_item, to_file_item
from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.mission.items import Item

MARK = "QGC WPL"
"""The text with which such a file begins."""
_COLUMNS = 12


class Row(NamedTuple):
    """Holds the place of one item in the file, and the text of those of its fields that we read."""

    where: str
    seq: str
    frame: str
    command: str
    param1: str
    lat: str
    lon: str


def rows(text: str) -> Iterator[Row]:
    """Yield each item, or raise `InputError` for a line with the wrong number of fields."""
    for count, line in enumerate(text.splitlines(), 1):
        cells = line.split() if re.search(r"\S\s+\S", line) else line.split(",")
        if not line.strip() or line.lstrip().startswith(("#", MARK)):
            continue
        if len(cells) != _COLUMNS:
            raise InputError(
                f"line {count}: it has {len(cells)} fields, and a mission item has {_COLUMNS}"
            )
        yield Row(f"line {count}", cells[0], *cells[2:5], *cells[8:10])


def wpl_records(text: str) -> Records:
    """Return a record for each waypoint and loiter. Other items are only noted.

    In version 110, row 0 is home. Some files break that rule and begin with a takeoff, so the row's
    command is checked too. Version 120 has no row for home.
    """
    records, others = Records(has_points=True), []
    has_home = not text.lstrip().startswith(f"{MARK} 120")
    for where, seq, frame, command, hold, lat, lon in rows(text):
        with blaming(where):
            # Home is written as a waypoint (16), without a command (0), or as DO_SET_HOME (179).
            if has_home and seq == "0" and command in ("16", "0", "179"):
                records.home = f"{lat},{lon}" if re.search("[1-9]", lat + lon) else ""
                others.append(f"{where} (home)")
            elif other := add_item(records, where, f"wp{seq}", command, frame, hold, lat, lon):
                others.append(other)
    records.skipped("that are not waypoints", others)
    return records


def dump_wpl(mission: Mission) -> str:
    """Return the mission as text of version 110, with its takeoff point as home in row 0."""
    home = Item(mav.MAV_FRAME_GLOBAL, mav.MAV_CMD_NAV_WAYPOINT).at(mission.takeoff)
    lines = [f"{MARK} 110"]
    for seq, item in enumerate([home, *map(to_file_item, mission.items)]):
        params = map(_number, (item.param1, item.param2, item.param3, item.param4))
        place = f"{item.x / 1e7:.7f}", f"{item.y / 1e7:.7f}", f"{item.z:.9g}"
        cells = (seq, int(seq == 0), item.frame, item.command, *params, *place, item.autocontinue)
        lines.append("\t".join(map(str, cells)))
    return "\n".join(lines) + "\n"


def _number(value: float) -> str:
    """Return a parameter as text. Mission Planner takes NaN in this spelling only."""
    return "NaN" if math.isnan(value) else f"{value:.9g}"

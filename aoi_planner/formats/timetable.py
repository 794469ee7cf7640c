"""One cycle as a table, for a spreadsheet."""

import csv
import io
from collections.abc import Iterator

from aoi_planner.formats.trees import printable
from aoi_planner.formats.xlsx import dump_sheet
from aoi_planner.patrol.plan import Plan

_HEADER = (
    "vehicle",
    "loop",
    "kind",
    "id",
    "lat",
    "lon",
    "arrival_s",
    "hold_s",
    "max_age_s",
    "landing_s",
)


def dump_csv(plan: Plan) -> str:
    """With a byte-order mark, without which Excel takes it for a code page."""
    stream = io.StringIO()
    csv.writer(stream).writerows([_guarded(cell) for cell in row] for row in _rows(plan))
    return "\ufeff" + stream.getvalue()


def dump_xlsx(plan: Plan) -> bytes:
    return dump_sheet(_rows(plan), "Timetable")


def _rows(plan: Plan) -> Iterator[tuple[object, ...]]:
    yield _HEADER
    for route in plan.routes:
        loop = 0
        for stop in (member for waypoint in route.stops for member in waypoint.members):
            loop += stop.kind == "server"
            place = round(stop.position.lat, 7), round(stop.position.lon, 7)
            age_s = None if stop.max_age_s is None else round(stop.max_age_s, 1)
            times_s = round(stop.arrival_s, 1), stop.hold_s, age_s, round(stop.landing_s, 1) or None
            yield printable(route.vehicle), loop, stop.kind, printable(stop.id), *place, *times_s


def _guarded(cell: object) -> object:
    """A spreadsheet would run a name that looks like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell

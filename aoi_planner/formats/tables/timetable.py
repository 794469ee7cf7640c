"""Writes the timetable of one cycle of each route, as CSV or as an Excel workbook.

Each stop has a row, and a stop that serves several devices has one for each of them. Devices that
are left out follow, with the reason in a further column.
"""

from collections.abc import Iterator

from aoi_planner.core.geodesy import Position
from aoi_planner.core.text import printable
from aoi_planner.formats.tables.csv_text import csv_text
from aoi_planner.formats.tables.xlsx import dump_sheet
from aoi_planner.model.plan import Plan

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
# With ranges, `lat` and `lon` are still the device's own, so that the file lists the devices.
_FOR_RANGES = ("range_m", "served_from")
_FOR_LIMITS = ("age_limit_s", "device_kind")
_FOR_TERRAIN = ("altitude_m", "amsl_m", "above_ground_m")


def dump_csv(plan: Plan) -> str:
    """Return the timetable as CSV."""
    return "".join(csv_text(_rows(plan)))


def dump_xlsx(plan: Plan) -> bytes:
    """Return the timetable as the bytes of a workbook with one sheet."""
    return dump_sheet(_rows(plan), "Timetable")


def _rows(plan: Plan) -> Iterator[tuple[object, ...]]:
    """Yield the header, and then the rows of each route with its loops numbered from 1."""
    header = (*_HEADER, *(_FOR_RANGES if plan.uses_ranges else ()))
    header += _FOR_TERRAIN if plan.terrain else ()
    has_limits = plan.worst_age_ratio is not None
    header += _FOR_LIMITS if has_limits else ()
    yield (*header, "reason") if plan.unserved_at else header
    for route in plan.routes:
        loop = 0
        for stop in (member for waypoint in route.all_stops for member in waypoint.members):
            if stop.kind == "server":
                loop += 1
            radio = route.server if stop.kind == "server" else next(iter(stop.devices), None)
            radio = radio if plan.uses_ranges else None
            place, hold_s = (
                _rounded(radio.position if radio else stop.position),
                (radio or stop).hold_s,
            )
            more = (radio and radio.range_m, str(stop.position)) if plan.uses_ranges else ()
            age_s = None if stop.max_age_s is None else round(stop.max_age_s, 1)
            times_s = round(stop.arrival_s, 1), hold_s, age_s, round(stop.landing_s, 1) or None
            names = printable(route.vehicle), loop, stop.kind, printable(stop.id)
            heights_m = map(plan.heights_of(route, stop).get, _FOR_TERRAIN) if plan.terrain else ()
            limit = (stop.age_limit_s, printable(stop.radio.kind) or None) if has_limits else ()
            yield *names, *place, *times_s, *more, *heights_m, *limit
    for name, at in plan.unserved_at.items():
        row = None, None, "unserved", printable(name), *_rounded(at)
        yield *row, *[None] * (len(header) - len(row)), printable(plan.unserved.get(name, ""))


def _rounded(position: Position) -> tuple[float, float]:
    return round(position.lat, 7), round(position.lon, 7)

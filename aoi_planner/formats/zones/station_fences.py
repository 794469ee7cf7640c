"""Reads the fences of ground stations: QGroundControl's, Mission Planner's and MAVProxy's.

These say of each shape whether to stay inside or outside it. Their coordinates have the latitude
first.
"""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from aoi_planner.core.errors import InputError, blaming
from aoi_planner.core.geodesy import PositionArray
from aoi_planner.formats.missions import wpl
from aoi_planner.formats.parsing.json_and_xml import member, pair
from aoi_planner.formats.parsing.numbers import number
from aoi_planner.formats.zones.rings import ring_reader, rows_of
from aoi_planner.model.zones import Zone

# These MAV_CMD numbers are a polygon's corner and a circle, each with whether it is an inclusion.
_CORNERS = {5001: True, 5002: False}
_CIRCLES = {5003: True, 5004: False}
_FENCE_COMMANDS = range(5001, 5100)  # The return point, 5000, is no shape.
_DECIMAL = r"[+-]?\d+(?:\.\d+)?"
_POINT_ROW = re.compile(rf"({_DECIMAL})[\s,;]+({_DECIMAL})|([+-]?\d+,\d+)[\s;]+([+-]?\d+,\d+)")


def plan_zones(document: Any) -> Iterator[Zone]:
    """Yield the polygons and circles in the `geoFence` of a `.plan`."""
    fence = member(document, "geoFence", dict)
    polygons = member(fence, "polygons", list)
    if member(fence, "polygon", list):  # Version 1 of the fence has only a boundary.
        polygons = [{"polygon": fence["polygon"], "inclusion": True}]
    for count, entry in enumerate(polygons, 1):
        with blaming(name := f"polygon {count}"):
            yield Zone(name, _corners(member(entry, "polygon", list)), 0.0, _inclusion(entry))
    for count, entry in enumerate(member(fence, "circles", list), 1):
        with blaming(name := f"circle {count}"):
            circle = member(entry, "circle", dict)
            if entry.get("homeCentered") or circle.get("homeCentered"):
                raise InputError("it is centred on wherever home is: give it a centre of its own")
            radius_m = number(member(circle, "radius", str), "radius")
            yield Zone(name, _corners([circle.get("center")]), radius_m, _inclusion(entry))


def _inclusion(entry: Mapping[str, Any]) -> bool:
    """Return whether this shape of a `.plan` is a boundary. The file must say so either way."""
    if not isinstance(entry.get("inclusion"), bool):
        raise InputError("'inclusion' must be true or false")
    return bool(entry["inclusion"])


def wpl_zones(text: str) -> Iterator[Zone]:
    """Yield the shapes of a fence that is saved as mission items, as in a `.waypoints` file.

    Each corner of a polygon is an item that says how many corners there are.
    """
    rows = [row for row in wpl.rows(text) if number(row.command, "command") in _FENCE_COMMANDS]
    while rows:
        first = rows[0]
        with blaming(first.where):
            command, size = round(number(first.command, "command")), number(first.param1, "param1")
            if command in _CIRCLES:
                name, count = f"circle at {first.where}", 1
                yield Zone(name, _corners([[first.lat, first.lon]]), size, _CIRCLES[command])
            elif command in _CORNERS:
                name, count = f"polygon at {first.where}", max(3, round(size))
                alike = [(row.command, number(row.param1, "param1")) for row in rows[:count]]
                if alike != [(first.command, count)] * min(count, len(rows) + 1):
                    raise InputError(
                        f"it begins a polygon of {size:g} corners, which do not follow"
                    )
                corners = _corners([[row.lat, row.lon] for row in rows[:count]])
                yield Zone(name, corners, 0.0, _CORNERS[command])
            else:
                raise InputError(f"command {command} is a shape that is not known")
        rows = rows[count:]


def point_list_zone(text: str, suffix: str) -> Zone | None:
    """Return the shape in a bare list of latitudes and longitudes, or None if it is no such list.

    In a fence, the first row is the return point, and the others are the boundary, which ends with
    its first corner again. A drawn polygon has no return point, and no mark as a boundary.
    """
    lines = [line.strip() for line in text.splitlines() if line.strip(" \t,;")]
    found = [_POINT_ROW.fullmatch(line) for line in lines if not line.startswith("#")]
    if len(found) < 3 or not all(found):
        return None
    points = [[value for value in row.groups() if value] for row in found if row]
    rows = rows_of(points)
    is_drawn = suffix == ".poly" or np.array_equal(rows[0], rows[-1])
    if suffix == ".fen" or (suffix != ".poly" and np.array_equal(rows[1], rows[-1])):
        return Zone("fence", _corners(points[1:]), inclusion=True)
    if not is_drawn:
        raise InputError(
            "its points are neither a closed polygon nor a return point and a closed fence: "
            "repeat the first corner in the last row"
        )
    return Zone("polygon", _corners(points))


def _corners(points: list[Any]) -> PositionArray:
    """Return the positions of pairs with the latitude first, without one that closes the ring."""
    corners = ring_reader()(rows_of([list(pair(point)[::-1]) for point in points]))
    return corners[:-1] if len(corners) > 1 and corners[0] == corners[-1] else corners

"""Converts the text of one pair of coordinates to a position in WGS 84."""

from collections.abc import Callable

import numpy as np

from aoi_planner.core.errors import InputError, blaming
from aoi_planner.core.geodesy import Position, parse_position
from aoi_planner.core.options import option
from aoi_planner.formats.devices.coordinate_systems import CoordinateSystem, coordinate_system
from aoi_planner.formats.parsing.numbers import (
    LATITUDE,
    LONGITUDE,
    column_advice,
    degrees,
    number,
    packed_parts,
)

Pairs = list[tuple[str, str]]
"""The text of x (or the longitude) and of y (or the latitude) for each record."""
Reader = Callable[[str, str], Position | None]
"""Takes the text of x and y, and returns the position, or None if 0,0 stands for no position."""

SWAPPED = "latitude and longitude look swapped"


def position_reader(crs: str, origin: str) -> Reader:
    """Return the function that converts the text of x and y to a position.

    With `origin`, they are metres east and north of that place. With `crs`, they are in that
    coordinate system. With neither, they are longitude and latitude in WGS 84.
    """
    if origin:
        with blaming(option("origin")):
            zero = parse_position(origin)
        return lambda x, y: zero.moved(number(x, "x"), number(y, "y"))
    return _transforming(coordinate_system(crs)) if crs else geographic


def geographic(x: str, y: str) -> Position | None:
    """Return the position at longitude `x` and latitude `y`. Longitudes may run from 0 to 360.

    Return None for 0,0, which is what a receiver without a fix reports.
    """
    lat, lon = degrees(y, LATITUDE), degrees(x, LONGITUDE)
    if packed_parts(y, LATITUDE) != packed_parts(x, LONGITUDE):
        raise InputError(f"{y}, {x} has lost leading zeros, as in 470020N, 0080030E: restore them")
    if 90 < abs(lat) <= 180 and abs(lon) <= 90:
        raise InputError(
            f"latitude {lat:g} is not between -90 and 90: {SWAPPED}; {column_advice()}"
        )
    if max(abs(lat), abs(lon)) > 360:
        raise InputError(
            f"{y}, {x} is not in degrees: write it as 47.3977 or 47°23'52\"N, "
            "empty it if it stands for no position, "
            f"or pass {option('crs')} if the file is projected"
        )
    return Position(lat, lon - 360 if lon > 180 else lon) if lat or lon else None


def _transforming(system: CoordinateSystem) -> Reader:
    """Return a reader for coordinates in this system."""

    def read(x: str, y: str) -> Position | None:
        if not system.is_projected:
            at = geographic(x, y)
            return at and Position(*system.unchecked(at.lon, at.lat)[::-1])
        row = np.array([[number(x, "easting"), number(y, "northing")]])
        return Position(*system.lon_lat(row)[0, ::-1].tolist()) if row.any() else None

    return read

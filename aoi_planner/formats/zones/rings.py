"""Converts the coordinates in a file of zones to longitude and latitude, a whole ring at a time."""

from collections.abc import Callable
from typing import Any

import numpy as np

from aoi_planner.core.arrays import Floats
from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import PositionArray
from aoi_planner.core.options import option
from aoi_planner.formats.devices.coordinate_systems import CoordinateSystem, coordinate_system
from aoi_planner.formats.parsing.json_and_xml import pair
from aoi_planner.formats.parsing.numbers import LATITUDE, LONGITUDE, degrees
from aoi_planner.model.outlines import divided, unwrapped

RingReader = Callable[[Floats], PositionArray]
"""Takes rows of x and y, and returns their positions without immediate repeats."""

_PIECE = (
    500.0  # A projected edge is cut into pieces of this many units, so that it keeps its course.
)
_MOST_PIECES = 2000
_MOST_LON, _WIDEST_TURNED = 1260, 5


def rows_of(value: Any) -> Floats:
    """Return a list of pairs from JSON or KML as an array, or raise `InputError`."""
    if isinstance(value, np.ndarray):
        return value
    if not isinstance(value, list):
        raise InputError("a polygon's coordinates must be a list of rings")
    rows = [(degrees(x, LONGITUDE), degrees(y, LATITUDE)) for x, y in map(pair, value)]
    return np.array(rows).reshape(-1, 2)


def ring_reader(declared: str = "", given: str = "", sample: Floats | None = None) -> RingReader:
    """Return the reader for a file that declares this coordinate system, or for which one is given.

    The user may give one for several files. So a projected one does not count for a file whose
    `sample` of coordinates is in degrees.
    """
    system = coordinate_system(declared or given) if declared or given else None
    is_in_degrees = sample is not None and bool((abs(sample) <= 360).all())
    if system is None or (not declared and system.is_projected and is_in_degrees):
        return _geographic
    return lambda rows: _transformed(rows, system)


def _geographic(rows: Floats) -> PositionArray:
    if not len(rows):
        return PositionArray(rows)
    x, y = rows.T  # Whole columns are much quicker to work on than pairs.
    lon, lat = abs(x).max(), abs(y).max()
    # A web map that was dragged round the Earth gives longitudes with whole turns added.
    is_turned = lon <= _MOST_LON and lat <= 90 and np.ptp(x) < _WIDEST_TURNED and (x % 1).any()
    if not ((lon <= 360 and lat <= 360) or is_turned):
        raise InputError(
            "its coordinates are not degrees: name their system, as in "
            + option("fence_crs", "EPSG:32632")
        )
    if lat > 90:
        raise InputError(f"latitude {lat:g} is beyond 90: latitude and longitude look swapped")
    if ((x == 0) & (y == 0)).any():
        raise InputError("a corner is at 0,0")
    if (repeats := (x[1:] == x[:-1]) & (y[1:] == y[:-1])).any():
        rows = rows[np.concatenate([[True], ~repeats])]
    return PositionArray(_the_long_way(rows) if lon >= 180 else rows)


def _the_long_way(rows: Floats) -> Floats:
    """Return a ring that spans the whole map with corners along the way, or any other as it is.

    Elsewhere an edge from -180 to 180 is a step across the antimeridian, and has no length.
    """
    closed = np.vstack([rows, rows[:1]])
    lon, steps = unwrapped(closed)[:, 0], abs(np.diff(closed[:, 0]))
    if steps.max() > 359 and (np.ptp(lon) < 1 or abs(lon[-1] - lon[0]) > 1):
        return divided(closed, steps / 100)
    return rows


def _transformed(rows: Floats, system: CoordinateSystem) -> PositionArray:
    if system.is_projected and len(rows) > 1:
        pieces = np.hypot(*np.diff(rows, axis=0).T) / _PIECE
        rows = divided(rows, np.minimum(pieces, _MOST_PIECES))
    elif not system.is_projected:
        _geographic(rows)  # This refuses what is not degrees.
    return _geographic(system.lon_lat(rows, "fence_crs"))

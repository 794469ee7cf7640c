"""Reads a grid that is written as a list of points, one to a line, and copies it into a GeoTIFF.

GDAL has a reader for this too. But it needs the points in order, knows few headers, and takes the
third column for the elevation whatever the header says.
"""

import re
import warnings
from pathlib import Path

import numpy as np

from aoi_planner.core.arrays import Floats, Ints
from aoi_planner.core.errors import InputError
from aoi_planner.formats.devices import columns
from aoi_planner.formats.terrain.gdal import library
from aoi_planner.formats.terrain.tags import is_of_elevations

_OFF_THE_GRID = 0.2  # A point may be off its node by this share of a cell, through rounding.
_MOST_CELLS_A_POINT = 20
_OTHER_ROLES = {"ost": "x", "nord": "y"}


def write_as_geotiff(text: str, path: Path) -> None:
    """Write the grid in the text to `path`, or raise `InputError`. A missing point is a void."""
    names, table = _table(text)
    east, north, up, is_in_degrees = _columns(names, table.shape[1])
    (across, west, step_x), (down, south, step_y) = (_nodes(table[:, k]) for k in (east, north))
    height, width = int(down.max()) + 1, int(across.max()) + 1
    if height * width > _MOST_CELLS_A_POINT * len(table):
        raise InputError("its points are no regular grid: export it as a raster")
    values = np.full((height, width), np.nan, np.float32)
    np.fmax.at(values, (height - 1 - down, across), table[:, up].astype(np.float32))
    rasterio = library()
    top, crs = south + (height - 0.5) * step_y, "EPSG:4326" if is_in_degrees else None
    place = rasterio.Affine(step_x, 0, west - step_x / 2, 0, -step_y, top)
    with rasterio.open(path, "w", "GTiff", width, height, 1, crs, place, "float32") as file:
        file.write(values, 1)
        file.set_band_description(1, names[up] if names else "")


def _table(text: str) -> tuple[list[str], Floats]:
    """Return the names in the header, if there is one, and the rows of numbers below it."""
    text = text.replace('"', "").replace("\r", "\n")
    if (first := re.search(r"(?m)^[ \t]*[-+]?\.?\d.*", text)) is None:
        raise InputError("it is no raster that can be read: it has no rows of x, y and z")
    line, body = first[0], text[first.start() :]
    header = next(reversed(text[: first.start()].strip().splitlines()), "").lstrip("#/ ")
    has_decimal_commas = ";" in line or len(re.findall(r"\d[ \t]+[-+\d]", line)) >= 2
    plain = str.maketrans(";,", " ." if has_decimal_commas else "  ")
    count = len(line.translate(plain).split())
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # Older versions of numpy only warn, and stop reading.
        try:
            table = np.fromstring(body.translate(plain), sep=" ").reshape(-1, count)
        except (ValueError, DeprecationWarning):
            raise InputError(f"not all of its rows are {count} numbers, as its first is") from None
    names = [name.strip() for name in re.split("[;,\t]", header)]
    names = names if len(names) == count else header.split()
    return names if len(names) == count else [], table


def _columns(names: list[str], count: int) -> tuple[int, int, int, bool]:
    """Return the columns of x, y and the elevation, and whether the first two are degrees."""
    roles = [columns.role(name) or _OTHER_ROLES.get(name.lower()) for name in names]
    east, north = (
        [k for k, role in enumerate(roles) if role in kinds]
        for kinds in (("x", "lon"), ("y", "lat"))
    )
    if count == 3 and not (east and north):
        return 0, 1, 2, False
    others = [k for k in range(count) if k not in east + north]
    up = others if len(others) == 1 else [k for k in others if names and is_of_elevations(names[k])]
    if not len(east) == len(north) == len(up) == 1:
        raise InputError(
            f"it has {count} columns: give it a header that names x, y and z once each"
        )
    return east[0], north[0], up[0], roles[east[0]] == "lon"


def _nodes(values: Floats) -> tuple[Ints, float, float]:
    """Return the number of each value's node on one axis, the first node, and their distance."""
    different = np.unique(values)
    if len(different) > 1 and np.isfinite(different).all():
        span = float(different[-1] - different[0])
        gaps = np.diff(different)
        step = span / np.round(gaps / np.median(gaps)).sum()
        places = (values - different[0]) / step
        if abs(places - places.round()).max() <= _OFF_THE_GRID:
            return places.round().astype(np.int32), float(different[0]), step
    raise InputError("its points are no regular grid: export it as a raster")

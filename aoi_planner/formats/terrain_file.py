"""Reads the elevation of the ground from rasters, through the optional library rasterio.

Only the window that is asked for is read, in strips, and a fine raster is reduced as it is read. A
void is never taken for level ground: a declared one, an impossible elevation and a fill value that
is not declared all become NaN. Nothing is downloaded.
"""

import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from aoi_planner.core.arrays import Floats
from aoi_planner.core.errors import InputError, blaming
from aoi_planner.core.geodesy import Position, lon_lat, wrapped_lon
from aoi_planner.core.optional import optional_module
from aoi_planner.core.options import option
from aoi_planner.model.heights import FOOT_M
from aoi_planner.model.site import Site

_POSSIBLE_M = (-450.0, 8900.0)  # All land lies between these elevations.
_FILLS = (0.0, -1.0, -99.0, -100.0, 255.0)  # Such values may stand for no data without saying so.
_FILL_STEP_M = 20.0  # They do if the ground around them usually jumps by more than this.
_STRIP_CELLS = 4_000_000  # A raster is read, and a grid is filled, in strips of so many cells.
_AROUND_CELLS = 1000  # A window around some places is reduced to this width.
_LATTICE = 32  # Every so many nodes are transformed, and the others are interpolated.
_UNITS_M = {"m": 1.0, "ft": FOOT_M}
_WEB_DRIVERS = ("WMS", "WMTS", "WCS", "OGCAPI", "STACIT", "STACTA", "HTTP", "DAAS", "EEDAI")
_GDAL = {"GDAL_CACHEMAX": 32 * 2**20, "CPL_VSIL_CURL_ALLOWED_EXTENSIONS": ".none"}


class _Window(NamedTuple):
    """Holds a part of a raster in metres, each cell of which stands for `factor` by `factor`."""

    column: int
    row: int
    factor: int
    high_m: Floats
    low_m: Floats

    def sampled(self, values: Floats, columns: Floats, rows: Floats) -> tuple[Floats, Floats]:
        """Return the interpolated value at places in the raster, and that of their cells."""
        height, width = values.shape
        x, y = (columns - self.column) / self.factor, (rows - self.row) / self.factor
        outside = ~((x >= 0) & (x <= width) & (y >= 0) & (y <= height))
        x, y = (
            np.clip(np.nan_to_num(axis) - 0.5, 0, size - 1)
            for axis, size in ((x, width), (y, height))
        )
        j, i = x.astype(np.int32), y.astype(np.int32)
        right, down = (x - j).astype(np.float32), (y - i).astype(np.float32)
        flat, first = np.pad(values, (0, 1), "edge").ravel(), i * (width + 1) + j
        upper = flat[first] * (1 - right) + flat[first + 1] * right
        lower = flat[first + width + 1] * (1 - right) + flat[first + width + 2] * right
        between = upper * (1 - down) + lower * down
        between[outside] = np.nan
        return between, flat[first + (right >= 0.5) + (width + 1) * (down >= 0.5)]


class _Raster:
    """Holds what is known about one file. It is opened only while it is read."""

    def __init__(self, path: Path, unit: str) -> None:
        from pyproj import CRS, Transformer

        self.path = path
        with self._opened() as file:
            if file.driver in _WEB_DRIVERS:
                raise InputError("it only points to a server, and nothing is downloaded")
            if file.crs is None or file.transform.is_identity:
                raise InputError(
                    "it has no coordinate system, so nothing says where its ground lies: "
                    "give it one with gdal_edit -a_srs"
                )
            if file.count != 1 and set(file.dtypes) <= {"uint8"}:
                raise InputError("it is a picture and not a model of elevations")
            crs = CRS.from_wkt(file.crs.to_wkt())
            flat = crs.sub_crs_list[0] if crs.is_compound else crs
            self._transform = Transformer.from_crs("EPSG:4326", flat, always_xy=True).transform
            self._to_cells, self._size = ~file.transform, (file.width, file.height)
            self._middle_lon = (
                (file.bounds.left + file.bounds.right) / 2 if flat.is_geographic else None
            )
            self._unit_m = _unit_m(file.units[0] or "", crs, unit)

    def cells(self, rows: Floats) -> tuple[Floats, Floats]:
        """Return the column and the row in the raster of each longitude and latitude."""
        x, y = map(np.array, self._transform(*rows.T.tolist()))
        if self._middle_lon is not None:
            x = wrapped_lon(x, self._middle_lon)
        x, y = (np.where(np.isfinite(axis), axis, np.nan) for axis in (x, y))
        a, b, c, d, e, f = self._to_cells[:6]
        return a * x + b * y + c, d * x + e * y + f

    def cell_m(self, near: Position) -> float:
        """Return the length of the shorter side of a cell."""
        columns, rows = self.cells(lon_lat([near, near.moved(100, 0), near.moved(0, 100)]))
        per_100_m = np.hypot(columns[1:] - columns[0], rows[1:] - rows[0]).max()
        return 100 / float(per_100_m) if per_100_m > 0 else math.inf

    def window(self, columns: Floats, rows: Floats, factor: int) -> _Window | None:
        """Return the part of the raster around these places, or None if they are all off it."""
        if np.isnan(columns + rows).all():
            return None
        (left, right), (top, bottom) = (
            np.clip([np.nanmin(axis) - 2 * factor, np.nanmax(axis) + 2 * factor], 0, size).astype(
                int
            )
            for axis, size in zip((columns, rows), self._size, strict=True)
        )
        # Cells that would fill only a part of a block are left out, and so count as unknown.
        width, height = (right - left) // factor, (bottom - top) // factor
        if min(width, height) < 1:
            return None
        high_m, low_m = (np.empty((height, width), np.float32) for _ in range(2))
        strip = max(1, _STRIP_CELLS // (width * factor**2))
        with blaming(self.path), self._opened() as file:
            for first in range(0, height, strip):
                last = min(first + strip, height)
                part = (top + first * factor, top + last * factor), (left, left + width * factor)
                blocks = self._metres(file, part).reshape(last - first, factor, width, factor)
                high_m[first:last] = blocks.max(axis=1).max(axis=2)
                low_m[first:last] = blocks.min(axis=1).min(axis=2)
        for fill in _FILLS:
            for values in (low_m, high_m):
                voids = _undeclared_voids(values, np.float32(fill * self._unit_m))
                high_m[voids] = low_m[voids] = np.nan
        return _Window(int(left), int(top), factor, high_m, low_m)

    def _metres(self, file: Any, part: Any) -> Floats:
        values = file.read(1, window=part, masked=True, out_dtype="float32").filled(np.nan)
        values[abs(values) > 1e30] = np.nan
        metres: Floats = (values * file.scales[0] + file.offsets[0]) * np.float32(self._unit_m)
        metres[(metres < _POSSIBLE_M[0]) | (metres > _POSSIBLE_M[1])] = np.nan
        return metres

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        if (rasterio := optional_module("rasterio")) is None:
            raise InputError(
                "terrain needs rasterio, which is in the extra 'terrain': pip install rasterio"
            )
        if not (path := self.path.expanduser().absolute()).exists():
            raise InputError("cannot be read: there is no such file")
        try:
            with warnings.catch_warnings(), rasterio.Env(**_GDAL):
                warnings.simplefilter("ignore")  # It warns of a missing coordinate system.
                with rasterio.open(path) as file:
                    yield file
        except rasterio.errors.RasterioError as error:
            cause = " ".join(str(error.__cause__ or error).split())[:200]
            raise InputError(f"it is no raster that can be read: {cause}") from None


def _unit_m(declared: str, crs: Any, given: str) -> float:
    """Return the metres in a unit of elevation. Raise `InputError` if that is in doubt."""
    vertical = [axis.unit_conversion_factor for axis in crs.axis_info if axis.direction == "up"]
    if re.search("(?i)f(ee|oo)?t", declared):
        vertical = [FOOT_M]
    elif re.fullmatch("(?i)m|met(er|re)s?", declared):
        vertical = [1.0]
    if vertical and given and not math.isclose(vertical[0], _UNITS_M[given], rel_tol=1e-4):
        raise InputError(f"it declares a unit that {option('terrain_unit', given)} contradicts")
    if vertical or given:
        return float(vertical[0]) if vertical else _UNITS_M[given]
    if declared or (crs.is_projected and crs.axis_info[0].unit_conversion_factor != 1):
        what = f"its unit is {declared[:20]!r}" if declared else "its grid is not in metres"
        raise InputError(f"{what}: say what its elevations are in with {option('terrain_unit')}")
    return 1.0


def _undeclared_voids(values: Floats, fill: Any) -> Any:
    """Return where the value stands for no data, because the ground does not run out to it."""
    is_fill = values == fill
    if not is_fill.any():
        return is_fill
    steps_m = np.concatenate(
        [abs(np.diff(values, axis=axis))[np.diff(is_fill, axis=axis)] for axis in (0, 1)]
    )
    steps_m = steps_m[~np.isnan(steps_m)]
    is_a_void = len(steps_m) == 0 or np.median(steps_m) > _FILL_STEP_M
    return is_fill if is_a_void else np.zeros_like(is_fill)


class TerrainFiles:
    """Gives the elevations of one or more rasters. Where they overlap, the first one counts."""

    def __init__(self, paths: Sequence[Path], unit: str = "") -> None:
        """Raise `InputError` if a file is no raster, or does not say where and how high it is."""
        self._rasters = []
        for path in paths:
            with blaming(path):
                self._rasters.append(_Raster(path, unit))

    def cell_m(self, near: Position) -> float:
        """Return about how wide the finest cells are near this place."""
        return min(raster.cell_m(near) for raster in self._rasters)

    def on_grid(self, origin: Position, east_m: Floats, north_m: Floats) -> tuple[Floats, Floats]:
        """Return the most and the least elevation at each node, by rows. NaN is unknown.

        A cell's own value counts as well as the interpolated one. The cells are first joined until
        they are so large that each has a node, so no peak is missed.
        """
        high_m: Any = np.full((len(north_m), len(east_m)), np.nan, np.float32)
        low_m = high_m.copy()
        knots = [
            np.unique([*range(0, len(axis_m), _LATTICE), len(axis_m) - 1])
            for axis_m in (north_m, east_m)
        ]
        lattice = lon_lat([origin.moved(x, y) for y in north_m[knots[0]] for x in east_m[knots[1]]])
        across = _weights(knots[1]).T
        for raster in self._rasters:
            columns, rows = (axis.reshape(len(knots[0]), -1) for axis in raster.cells(lattice))
            factor = math.ceil(math.sqrt(2) * (east_m[1] - east_m[0]) / raster.cell_m(origin))
            if (window := raster.window(columns, rows, max(1, factor))) is None:
                continue
            along, count = _weights(knots[0]), math.ceil(16 * high_m.size / _STRIP_CELLS)
            for strip in np.array_split(np.arange(len(north_m)), count):
                places = [along[strip] @ axis @ across for axis in (columns, rows)]
                found = window.sampled(window.high_m, *places)
                high_m[strip] = np.where(np.isnan(high_m[strip]), np.maximum(*found), high_m[strip])
                found = window.sampled(window.low_m, *places) if window.factor > 1 else found
                low_m[strip] = np.where(np.isnan(low_m[strip]), np.minimum(*found), low_m[strip])
        return high_m, low_m

    def at(self, places: Sequence[Position]) -> Floats:
        """Return the interpolated elevation at each place. NaN is unknown."""
        found_m = np.full(len(places), np.nan)
        for raster in self._rasters:
            columns, rows = raster.cells(lon_lat(places))
            for k in np.flatnonzero(np.isnan(found_m)):
                if window := raster.window(columns[k] + (-8, 8), rows[k] + (-8, 8), 1):
                    found_m[k] = window.sampled(window.high_m, columns[[k]], rows[[k]])[0][0]
        return found_m

    def around(self, places: Sequence[Position]) -> Floats:
        """Return the same as `at`, but quickly for many places that are close together."""
        found_m = np.full(len(places), np.nan)
        for raster in self._rasters:
            columns, rows = raster.cells(lon_lat(places))
            factor = math.ceil(np.nan_to_num(np.ptp(columns), nan=1) / _AROUND_CELLS) or 1
            if window := raster.window(columns, rows, factor):
                own_m = window.sampled(window.high_m, columns, rows)[0]
                found_m = np.where(np.isnan(found_m), own_m, found_m)
        return found_m


def _weights(knots: Any) -> Floats:
    """Return the matrix that interpolates from these nodes to all the nodes of an axis."""
    nodes = np.arange(knots[-1] + 1)
    return np.column_stack([np.interp(nodes, knots, unit) for unit in np.eye(len(knots))])


def with_terrain(site: Site, paths: Sequence[Path], unit: str = "") -> Site:
    """Return the site with the terrain of these rasters, if there are any."""
    return replace(site, terrain=TerrainFiles(paths, unit)) if paths else site

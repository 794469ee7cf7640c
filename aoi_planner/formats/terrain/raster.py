"""Reads elevations from one raster.

Only the window that is asked for is read, in strips, and a fine raster is reduced as it is read. A
void is never taken for level ground: a declared one, an impossible elevation and a fill value that
is not declared all become NaN. The file is open only while it is read.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from aoi_planner.core.arrays import Flags, Floats
from aoi_planner.core.errors import InputError, blaming
from aoi_planner.core.geodesy import Position, lon_lat, wrapped_lon
from aoi_planner.core.options import option
from aoi_planner.formats.files import version_of
from aoi_planner.formats.settings import TerrainSettings
from aoi_planner.formats.terrain import tags
from aoi_planner.formats.terrain.gdal import check_whole, local_files, opened
from aoi_planner.formats.terrain.pictures import kind_by_name, picture_kind
from aoi_planner.formats.terrain.text_grids import readable_copy
from aoi_planner.formats.terrain.tiles import Scratch, Tile
from aoi_planner.formats.terrain.units import unit_of
from aoi_planner.formats.terrain.voids import NO_GROUND_M, undeclared_voids, without_specks
from aoi_planner.formats.terrain.window import Window
from aoi_planner.model.heights import FOOT_M

COARSEST_M = 2000.0
MAX_FINE_CELLS = 100_000_000
_HIGHEST_M = 8900.0
_SURE_FILLS = (-9999, -32767, -32768, -99999, -999999)  # These are fills under any scale.
_STRIP_CELLS = 4_000_000
_FINEST_M = 0.25  # Of finer cells, only some are read, which are at least this far apart.
# A window reaches this many of its cells beyond the places, so that a void's edge is in it. Its
# sides lie on multiples of the next number, so that near places share it.
_SPARE_CELLS, _ALIGNED_CELLS = 16, 32
_SAMPLE_CELLS = 256  # So many rows and columns show whether a raster is a picture.
_EDGE_CELLS = 0.01  # A place this far outside still counts, so that tiles that abut leave no gap.


class Raster:
    """Holds what is known about one file, for a site whose server is at `near`."""

    def __init__(
        self, tile: Tile, settings: TerrainSettings, near: Position, scratch: Scratch
    ) -> None:
        """Raise `InputError` if the file is no raster, or does not say where and how high it is."""
        self.name, self.is_named, self._near = tile.name, tile.is_named, near
        self._path, self._variable = readable_copy(tile.path, scratch), ""
        self.files = [tile.path, *local_files(self._path)]
        """All files that its elevations come from."""
        self._versions = list(map(version_of, self.files))
        with self._opened() as file:
            if not file.count and file.subdatasets:
                self._variable = tags.chosen_variable(file.subdatasets, tile.variable)
        with self._opened() as file:
            check_whole(file, self._path)
            self._band = tags.elevation_band(file)
            crs = tags.crs_of(file, settings.terrain_crs)
            self.unit = unit_of(file, self._band, crs, tile.path, settings.terrain_unit)
            self.has_a_sea_bed = tags.has_a_sea_bed(file, self._band, tile.path.name)
            self._to_cells, self._size = ~file.transform, (file.width, file.height)
            self._has_overviews = bool(file.overviews(self._band))
            self._has_eight_bits = file.dtypes[self._band - 1] == "uint8"
            corners = [file.transform * (x, y) for x in (0, file.width) for y in (0, file.height)]
        flat = crs.sub_crs_list[0] if crs.is_compound else crs
        self._transformer = _from_degrees(flat.to_wkt())
        low, high = np.min(corners, axis=0), np.max(corners, axis=0)
        self._middle_lon = (low[0] + high[0]) / 2 if flat.is_geographic else None
        self.bounds = self._in_degrees(*low, *high)
        """Its west, south, east and north limits, with longitudes that are near the server's."""

    @property
    def has_changed(self) -> bool:
        return self._versions != list(map(version_of, self.files))

    @cached_property
    def cell_m(self) -> float:
        """The length of the shorter side of a cell, near the server."""
        steps = [self._near, self._near.moved(100, 0), self._near.moved(0, 100)]
        columns, rows = self.cells(lon_lat(steps))
        per_100_m = np.hypot(columns[1:] - columns[0], rows[1:] - rows[0]).max()
        return 100 / float(per_100_m) if per_100_m > 0 else math.inf

    @cached_property
    def objection(self) -> str | None:
        """Why its cells cannot be flown by, or None. They are read near the server."""
        if self.cell_m > COARSEST_M:
            return (
                f"its cells of {self.cell_m / 1000:.3g} km are too coarse to show the hills: "
                "use a model with cells of 100 m or less"
            )
        starts = (
            int(
                np.clip(np.nan_to_num(axis[0]) - _SAMPLE_CELLS / 2, 0, max(0, size - _SAMPLE_CELLS))
            )
            for axis, size in zip(self.cells(lon_lat([self._near])), self._size, strict=True)
        )
        left, top = starts
        with blaming(self.name), self._opened() as file:
            values = self._metres(file, left, top, _SAMPLE_CELLS, _SAMPLE_CELLS)
        if (values > _HIGHEST_M).sum() > (values <= _HIGHEST_M).sum() and np.nanstd(values) > 0:
            advice = f": if they are feet, pass {option('terrain_unit', 'ft')}"
            too_high = f"its values of about {np.nanmedian(values):,.0f} are higher than any ground"
            may_be_feet = self.unit.is_assumed and np.nanmedian(values) * FOOT_M < _HIGHEST_M
            return too_high + (advice if may_be_feet else "")
        return self._picture(values) if self.unit.is_assumed else None

    def cells(self, rows: Floats) -> tuple[Floats, Floats]:
        """Return the column and the row in the raster of each longitude and latitude."""
        x, y = map(np.array, self._transformer.transform(*rows.T.tolist()))
        if self._middle_lon is not None:
            x = wrapped_lon(x, self._middle_lon)
        x, y = (np.where(np.isfinite(axis), axis, np.nan) for axis in (x, y))
        a, b, c, d, e, f = self._to_cells[:6]
        return a * x + b * y + c, d * x + e * y + f

    def covers(self, columns: Floats, rows: Floats, inset_cells: float = -_EDGE_CELLS) -> Flags:
        """Return which of these places lie on the raster, at least this far from its edge."""
        width, height = self._size
        is_on: Flags = abs(columns - width / 2) <= width / 2 - inset_cells
        is_on &= abs(rows - height / 2) <= height / 2 - inset_cells
        return is_on

    def may_cover(self, columns: Floats, rows: Floats) -> bool:
        """Return whether the box around these places reaches onto the raster."""
        return not np.isnan(columns + rows).all() and all(
            np.nanmax(axis) >= -_EDGE_CELLS and np.nanmin(axis) <= size + _EDGE_CELLS
            for axis, size in zip((columns, rows), self._size, strict=True)
        )

    def window(self, columns: Floats, rows: Floats, cell_m: float = 0.0) -> Window | None:
        """Return the part around these places with cells of at least this size, if any is on it."""
        if not self.may_cover(columns, rows):
            return None
        factor = self._thinning * max(1, math.ceil(cell_m / self.cell_m / self._thinning))
        step, spare = factor * _ALIGNED_CELLS, factor * _SPARE_CELLS
        limits = []
        for axis, size in zip((columns, rows), self._size, strict=True):
            first, last = np.nanmin(axis), np.nanmax(axis)
            start = int(max(0, first - spare) // step * step)
            limits.append((start, min(size, math.ceil((last + spare) / step) * step) - start))
        (left, width), (top, height) = limits
        return _window(self, left, top, width, height, factor)

    def read(self, left: int, top: int, width: int, height: int, factor: int) -> Window:
        """Return these cells, joined in blocks of `factor` by `factor`."""
        thinning, joined = self._thinning, factor // self._thinning
        highs_m, lows_m = [], []
        strip = factor * max(1, _STRIP_CELLS // (width * factor))
        with blaming(self.name), self._opened() as file:
            self._check_size(width * height)
            for first in range(top, top + height, strip):
                count = min(strip, top + height - first)
                values = self._metres(file, left, first, width, count, thinning)
                values[values > _HIGHEST_M] = np.nan
                values = without_specks(values, thinning * self.cell_m)
                values = np.pad(values, [(0, -size % joined) for size in values.shape], "edge")
                blocks = values.reshape(len(values) // joined, joined, -1, joined)
                highs_m.append(blocks.max(axis=1).max(axis=2))
                lows_m.append(blocks.min(axis=1).min(axis=2))
            high_m, low_m = np.vstack(highs_m), np.vstack(lows_m)
            voids = undeclared_voids(high_m, low_m, self.unit.metres, factor * self.cell_m)
        high_m[voids] = low_m[voids] = np.nan
        return Window(left, top, factor, high_m, low_m)

    @property
    def _thinning(self) -> int:
        return max(1, math.ceil(_FINEST_M / self.cell_m - 0.01))

    def _check_size(self, cells: int) -> None:
        if self._thinning > 1 and cells > MAX_FINE_CELLS and not self._has_overviews:
            raise InputError(
                f"the site covers {cells:,} of its cells of {self.cell_m * 100:.2g} cm, over the "
                f"limit of {MAX_FINE_CELLS:,}: export it with overviews, or with cells of 1 m"
            )

    def _picture(self, values: Floats) -> str | None:
        """Return what the raster shows if these of its values are no elevations, or else None."""
        values[values < NO_GROUND_M] = np.nan
        with self._opened():
            values[undeclared_voids(values, values, 1.0, self.cell_m) & (values == 0)] = np.nan
        kind = picture_kind(values, self._has_eight_bits, self.cell_m)
        kind = kind or kind_by_name(Path(self.name).stem, values)
        return kind and (
            f"it is a picture and not a model of elevations: it looks like {kind}, with values "
            f"from {np.nanmin(values):.4g} to {np.nanmax(values):.4g}. If they are elevations, "
            f"say so with {option('terrain_unit', 'm')}"
        )

    def _metres(
        self, file: Any, left: int, top: int, width: int, height: int, thinning: int = 1
    ) -> Floats:
        """Return those of these cells that are on the raster, or one in `thinning` each way."""
        width, height = min(width, file.width - left), min(height, file.height - top)
        values = file.read(
            self._band,
            window=((top, top + height), (left, left + width)),
            out_shape=(math.ceil(height / thinning), math.ceil(width / thinning)),
            out_dtype="float32",
            masked=True,
        ).filled(np.nan)
        values[abs(values) > 1e30] = np.nan
        scale, offset = file.scales[self._band - 1], file.offsets[self._band - 1]
        metres: Floats = (values * scale + offset) * np.float32(self.unit.metres)
        if (values <= max(_SURE_FILLS)).any():
            metres[np.isin(values, _SURE_FILLS)] = 2 * NO_GROUND_M
        return metres

    def _in_degrees(self, *bounds: float) -> tuple[float, float, float, float]:
        from pyproj.exceptions import ProjError

        try:
            west, south, east, north = self._transformer.transform_bounds(
                *bounds, direction="INVERSE"
            )
        except ProjError:
            west = south = east = north = math.nan
        width = east - west + (360 if east < west else 0)
        if not (math.isfinite(width + south + north) and width < 180):
            return -math.inf, -90.0, math.inf, 90.0
        west = wrapped_lon(west + width / 2, self._near.lon) - width / 2
        return west, south, west + width, north

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        """Open the file. What is known of it holds only as long as it is the same file."""
        self._check_unchanged()
        with opened(self._path, self._variable) as file:
            yield file
        self._check_unchanged()

    def _check_unchanged(self) -> None:
        if self.has_changed:
            raise InputError("it has changed while it was being read")


_window = lru_cache(maxsize=8)(Raster.read)


@lru_cache(maxsize=64)
def _from_degrees(wkt: str) -> Any:
    from pyproj import Transformer

    return Transformer.from_crs("EPSG:4326", wkt, always_xy=True)

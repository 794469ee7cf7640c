"""Holds the part of a raster that has been read, and gives its elevations at any place."""

from typing import NamedTuple

import numpy as np

from aoi_planner.core.arrays import Floats


class Samples(NamedTuple):
    """Holds the elevations at some places in metres. NaN is unknown."""

    middle_m: Floats
    """The interpolated elevation."""
    high_m: Floats
    """The most that the ground may be. A cell's own value counts as well as the interpolated."""
    low_m: Floats


class Window(NamedTuple):
    """Holds a part of a raster in metres, each cell of which stands for `factor` by `factor`."""

    column: int
    row: int
    factor: int
    high_m: Floats
    low_m: Floats

    def sampled(self, columns: Floats, rows: Floats) -> Samples:
        """Return the elevations at these places of the raster, which lie within the window."""
        between_m, own_m = self._looked_up(self.high_m, columns, rows)
        high_m = np.maximum(between_m, own_m)
        if self.factor == 1:
            return Samples(between_m, high_m, np.minimum(between_m, own_m))
        lower_m, own_m = self._looked_up(self.low_m, columns, rows)
        return Samples((between_m + lower_m) / 2, high_m, np.minimum(lower_m, own_m))

    def _looked_up(self, values: Floats, columns: Floats, rows: Floats) -> tuple[Floats, Floats]:
        """Return the interpolated value at each place, and that of its cell.

        The slope goes on through the outer half of the last cell, so that tiles meet without a
        step. Beside a void, the cell's value stands for both.
        """
        height, width = values.shape
        x, y = (
            np.clip(np.nan_to_num(axis - first) / self.factor, 0, size) - 0.5
            for axis, first, size in ((columns, self.column, width), (rows, self.row, height))
        )
        j, i = (
            np.clip(it, 0, max(0, size - 2)).astype(np.int32)
            for it, size in ((x, width), (y, height))
        )
        right, down = (x - j).astype(np.float32), (y - i).astype(np.float32)
        flat, first = np.pad(values, (0, 1), "edge").ravel(), i * (width + 1) + j
        upper = flat[first] * (1 - right) + flat[first + 1] * right
        lower = flat[first + width + 1] * (1 - right) + flat[first + width + 2] * right
        between = upper * (1 - down) + lower * down
        own = flat[first + (right >= 0.5) + (width + 1) * (down >= 0.5)]
        return np.where(np.isnan(between), own, between), own

"""Gives the height of the ground beneath the simulated vehicle, from a terrain model.

The vehicle asks at every step, and reading a raster is slow. So the model is sampled in square
tiles as the vehicle gets to them, and the heights between the samples are interpolated.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from aoi_planner.core.arrays import Floats
from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position

Ground = Callable[[complex], float]
"""It returns the ground at east + north * 1j, above that on which the simulation began."""

_CELL_M = 4.0
_TILE_CELLS = 32
_KEPT_TILES = 4096


class SampledGround:
    """A `Ground` made from elevations. Where they are unknown, it keeps the last known height."""

    def __init__(
        self, elevations: Callable[[Sequence[Position]], Floats], origin: Position
    ) -> None:
        """Raise `InputError` if the ground is unknown at `origin`, where the vehicle stands."""
        self._elevations = elevations
        self._origin = origin
        self._tile = lru_cache(_KEPT_TILES)(self._new_tile)
        self._zero_m, self._latest_m = float(self._tile(0, 0)[0, 0]), 0.0
        if math.isnan(self._zero_m):
            raise InputError(f"the terrain has no elevation at {origin}, where the vehicle stands")

    def __call__(self, place: complex) -> float:
        column, east = divmod(place.real / _CELL_M, _TILE_CELLS)
        row, north = divmod(place.imag / _CELL_M, _TILE_CELLS)
        i, j = (min(int(cells), _TILE_CELLS - 1) for cells in (north, east))
        corners = self._tile(int(column), int(row))[i : i + 2, j : j + 2]
        elevation_m = float([i + 1 - north, north - i] @ corners @ [j + 1 - east, east - j])
        if not math.isnan(elevation_m):
            self._latest_m = elevation_m - self._zero_m
        return self._latest_m

    def _new_tile(self, column: int, row: int) -> Floats:
        steps_m = _CELL_M * np.arange(_TILE_CELLS + 1)
        east_m, north_m = (steps_m + _CELL_M * _TILE_CELLS * index for index in (column, row))
        places = [self._origin.moved(east, north) for north in north_m for east in east_m]
        return self._elevations(places).reshape(len(steps_m), -1)

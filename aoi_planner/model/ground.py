"""Defines the ground around a site, as a grid of heights above the ground at the server.

Heights count from the server's ground, as a flight's count from home, so the vertical datum of the
raster cancels. The grid lies in the server's local frame. Each node has two heights: the highest
ground within the corridor around it, which the vehicle must clear, and the lowest ground beneath
it, from which the ceiling counts. Between the nodes both are interpolated.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from aoi_planner.core.arrays import Floats
from aoi_planner.core.geodesy import Position
from aoi_planner.model.terrain_source import TerrainSource
from aoi_planner.model.zones import Zone

_CARRIED_NODES = 150_000  # A plan document has a grid of about this many nodes.
_LEAST_SHARED_CELL_M = 20.0
# A fleet's surface is no steeper along each axis. With the rounding, it stays under 45 degrees.
_STEEPEST = 0.65


class Sampling(NamedTuple):
    """Holds the elevations at the nodes of a grid, in rows from the south. NaN is unknown."""

    middle_m: Floats
    """The interpolated elevation."""
    high_m: Floats
    """The most that the ground may be at a node. No peak between the nodes is missed."""
    low_m: Floats
    source: TerrainSource


class Elevations(Hashable, Protocol):
    """Gives the elevation of the ground in metres, as a terrain model has it."""

    def current(self) -> "Elevations":
        """Return this model, or a new one if its files have changed. This one never changes."""

    def cell_m(self, near: Position) -> float:
        """Return about how wide the model's cells are near this place."""

    def on_grid(self, origin: Position, east_m: Floats, north_m: Floats) -> Sampling:
        """Return the elevations at the nodes of a grid, and where they come from."""

    def at(self, places: Sequence[Position]) -> Floats:
        """Return the interpolated elevation at each place. NaN is unknown."""

    def why_unknown(self, place: Position, name: str) -> str:
        """Return the message for a place of this name that has no elevation."""

    def around(self, places: Sequence[Position], apart_m: float = 0.0) -> tuple[Floats, Floats]:
        """Return the ground at many close places, and the highest within `apart_m` of each."""


@dataclass(frozen=True)
class Ground:
    """Holds the grid. Two grids with the same id are of the same ground, however fine each is."""

    id: str
    origin: Position = field(compare=False)
    elevation_m: float = field(compare=False)
    """The elevation of the ground at the origin, in the raster's own datum."""
    corner_m: tuple[float, float] = field(compare=False)
    """How far east and north of the origin the first node lies."""
    cell_m: float = field(compare=False)
    high_m: Floats = field(compare=False, repr=False)
    """The highest ground around each node, in rows from the south. NaN is unknown."""
    low_m: Floats = field(compare=False, repr=False)
    is_shared: bool = field(default=False, compare=False)
    """Whether the layers of a fleet follow its coarse grid, which must then have no steep slope."""

    def at(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the high and the low ground at rows of east and north. NaN is unknown."""
        rows, columns = self.high_m.shape
        x, y = ((points[:, axis] - self.corner_m[axis]) / self.cell_m for axis in (0, 1))
        i, j = np.clip(y, 0, rows - 2).astype(int), np.clip(x, 0, columns - 2).astype(int)
        up, right, first = y - i, x - j, i * columns + j
        both = self._both
        south = both[first] * (1 - right) + both[first + 1] * right
        north = both[first + columns] * (1 - right) + both[first + columns + 1] * right
        found = south * (1 - up) + north * up
        found[(np.minimum(up, right) < 0) | (np.maximum(up, right) > 1)] = complex(np.nan, np.nan)
        return found.real, found.imag

    def under(self, position: Position) -> tuple[float, float]:
        """Return the high and the low ground at one position."""
        high_m, low_m = self.at(np.array([self.origin.east_north_m(position)]))
        return float(high_m[0]), float(low_m[0])

    @property
    def size_m(self) -> Floats:
        """How far the grid reaches east and north from its first node."""
        size_m: Floats = (np.array(self.high_m.shape[::-1]) - 1) * self.cell_m
        return size_m

    @cached_property
    def relief_m(self) -> tuple[float, float]:
        """The lowest and the highest ground."""
        return float(np.nanmin(self.low_m)), float(np.nanmax(self.high_m))

    @cached_property
    def coarse(self) -> "Ground":
        """A grid small enough to carry. Its high ground is nowhere lower than this one's.

        That of a fleet is in whole metres, so that every bridge is given the very same surface.
        """
        if not self.is_shared:
            return self._coarsened(0.0)
        coarse = self._coarsened(_LEAST_SHARED_CELL_M)
        high_m = np.ceil(_no_steeper(coarse.high_m, _STEEPEST * coarse.cell_m) - 1e-6)
        return replace(coarse, high_m=high_m, low_m=np.floor(coarse.low_m), is_shared=False)

    def _coarsened(self, least_cell_m: float) -> "Ground":
        """Return a copy that is small enough to carry, with cells of `least_cell_m` or more."""
        step = math.ceil(math.sqrt(self.high_m.size / _CARRIED_NODES) - 0.1)
        step = max(step, math.ceil(least_cell_m / self.cell_m))
        if step <= 1:
            return self
        high_m, low_m = _covering(self.high_m, step), -_covering(-self.low_m, step)
        return replace(self, cell_m=step * self.cell_m, high_m=high_m, low_m=low_m)

    @cached_property
    def _both(self) -> np.ndarray:
        """Both heights as one complex number, so that they are looked up together."""
        both = np.empty(self.high_m.size, np.complex64)
        both.real, both.imag = self.high_m.ravel(), self.low_m.ravel()
        return both


@dataclass(frozen=True)
class Terrain:
    """Holds what a plan that follows the terrain knows about it."""

    ground: Ground
    hazards: tuple[Zone, ...]
    """Where the ground is unknown, or too steep to stay high enough and under the ceiling."""
    least_clearance_m: float = field(default=math.nan, compare=False)
    """How near the routes come to the highest ground of their corridor."""
    return_altitude_m: float = field(default=math.nan, compare=False)
    """The least height above home at which a straight return from any point clears the ground."""
    source: TerrainSource | None = field(default=None, compare=False)
    """It is None in a plan of an earlier release."""

    @property
    def above_the_sea_m(self) -> float:
        """The elevation from which heights count: the user's for the server, or the raster's."""
        given_m = self.source.server_elevation_m if self.source else None
        return self.ground.elevation_m if given_m is None else given_m

    def from_a_home_at(self, home_m: float) -> "Terrain":
        """Return the terrain with its heights counted from this far above the server's ground."""
        if not home_m:
            return self
        old = self.ground.coarse
        high_m, low_m, elevation_m = (
            old.high_m - home_m,
            old.low_m - home_m,
            old.elevation_m + home_m,
        )
        ground = replace(
            old, id=f"{old.id}{home_m:+g}", high_m=high_m, low_m=low_m, elevation_m=elevation_m
        )
        source = self.source
        if source and source.server_elevation_m is not None:
            source = source._replace(server_elevation_m=source.server_elevation_m + home_m)
        return_m = self.return_altitude_m - home_m
        return replace(self, ground=ground, return_altitude_m=return_m, source=source)


def _no_steeper(high_m: Floats, rise_m: float) -> Floats:
    """Return the heights, raised so that none is more than `rise_m` below its neighbour."""
    for axis in (0, 1):
        ramp_m = np.expand_dims(np.arange(high_m.shape[axis]), 1 - axis) * rise_m
        onward_m = np.fmax.accumulate(high_m + ramp_m, axis) - ramp_m
        back_m = np.flip(np.fmax.accumulate(np.flip(high_m - ramp_m, axis), axis), axis) + ramp_m
        high_m = np.where(np.isnan(high_m), np.nan, np.fmax(onward_m, back_m))
    return high_m


def _covering(fine: Floats, step: int) -> Floats:
    """Return every `step`th node, raised so that the surface between them covers all the others."""
    fine = np.pad(fine, [(0, (1 - size) % step) for size in fine.shape], constant_values=np.nan)
    nodes = fine[::step, ::step]
    nodes = np.where(np.isnan(nodes), _highest_around(fine, step), nodes)
    surface = nodes
    for axis in (0, 1):
        places = np.arange(fine.shape[axis]) / step
        before = np.minimum(places.astype(int), nodes.shape[axis] - 2)
        share = np.expand_dims(places - before, 1 - axis).astype(np.float32)
        surface = surface.take(before, axis) * (1 - share) + surface.take(before + 1, axis) * share
    raised: Floats = nodes + np.fmax(_highest_around(fine - surface, step), 0)
    return raised


def _highest_around(values: Floats, step: int) -> Floats:
    """Return for every `step`th node the highest known value in the coarse cells that touch it."""
    for axis in (0, 1):
        size = values.shape[axis]
        offsets = range(-step, step + 1)
        picks = (
            values.take(np.clip(np.arange(0, size, step) + offset, 0, size - 1), axis)
            for offset in offsets
        )
        values = np.fmax.reduce(list(picks))
    return values

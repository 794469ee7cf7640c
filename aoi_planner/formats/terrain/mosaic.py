"""Joins rasters into one model of the ground. Where they overlap, the first one counts.

A raster is examined when it is first needed, so a folder may hold the tiles of a whole country. It
is then compared with the others that it overlaps, and is shifted to their datum or refused.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from aoi_planner.core.arrays import Floats
from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position, wrapped_lon
from aoi_planner.formats.terrain.agreement import Comparison, raster_source
from aoi_planner.formats.terrain.raster import Raster
from aoi_planner.formats.terrain.window import Samples
from aoi_planner.model.outlines import DEGREE_M

_LATTICE = 32  # Every so many nodes of a grid are transformed, and the others are interpolated.
_STRIP_NODES = 250_000
_COMPARED_PLACES = 32  # An overlap is compared at this many places each way.
# It is compared near the server, over this width or this many of the finer cells if that is less.
_COMPARED_M, _COMPARED_CELLS = 10_000.0, 3000
_LEAST_PLACES = 16
_SAME_DATUM_M = 3.0
_CLEARINGS = 0.02  # This share of a forest is taken to show its floor.


class Mosaic:
    """Gives the elevations of the rasters in the datum of the first that is needed."""

    def __init__(self, rasters: Sequence[Raster], server: Position) -> None:
        self.rasters, self._server = rasters, server
        self._shifts_m: dict[Raster, float] = {}
        self._neighbours: dict[Raster, list[Raster]] = {}
        self._shared = cache(self._find_shared)
        self.notes: dict[Raster, str] = {}
        """What the user should know of each raster that is shifted, or passed over."""

    def within(self, rows: Floats) -> list[Raster]:
        """Return the rasters that reach into the box around these longitudes and latitudes.

        Raise `InputError` if one of them holds no elevations, or disagrees with another.
        """
        lon, lat = wrapped_lon(rows[:, 0], self._server.lon), rows[:, 1]
        box = lon.min(), lat.min(), lon.max(), lat.max()
        near = [raster for raster in self.rasters if _shared_box(raster.bounds, box)]
        usable = [raster for raster in near if not raster.objection]
        for raster in (raster for raster in near if raster.objection):
            if raster.is_named or not (usable or self._shifts_m):
                raise InputError(f"{raster.name}: {raster.objection}")
            self.notes[raster] = f"{raster.name} is passed over: {raster.objection}"
        waiting = [raster for raster in usable if raster not in self._shifts_m]
        while waiting:
            # One that overlaps an aligned raster comes first, so that the datum is handed on.
            aligned = next((raster for raster in waiting if self._overlapped(raster)), waiting[0])
            self._align(aligned)
            waiting.remove(aligned)
        return usable

    def at(self, rows: Floats, cell_m: float = 0.0) -> Samples:
        """Return the elevations at these close longitudes and latitudes.

        The cells are first joined until they are at least `cell_m` wide.
        """
        found = np.full((3, len(rows)), np.nan)
        for raster in self.within(rows):
            is_open = np.isnan(found[0])
            found[:, is_open] = _sampled(raster, rows[is_open], cell_m) + self._shifts_m[raster]
        return Samples(*found)

    def on_grid(
        self, origin: Position, east_m: Floats, north_m: Floats
    ) -> tuple[Samples, list[Raster]]:
        """Return the elevations at the nodes of a grid, by rows, and the rasters that gave any.

        The cells are first joined until they are so large that each has a node, so no peak is
        missed.
        """
        found = np.full((3, len(north_m), len(east_m)), np.nan, np.float32)
        knots = [
            np.unique([*range(0, len(axis_m), _LATTICE), len(axis_m) - 1])
            for axis_m in (north_m, east_m)
        ]
        offsets_m = [(x, y) for y in north_m[knots[0]] for x in east_m[knots[1]]]
        lattice = origin.all_moved(np.array(offsets_m)).rows
        along, across, used = _weights(knots[0]), _weights(knots[1]).T, []
        strips = np.array_split(np.arange(len(north_m)), math.ceil(found[0].size / _STRIP_NODES))
        for raster in self.within(lattice):
            columns, rows = (axis.reshape(len(knots[0]), -1) for axis in raster.cells(lattice))
            window = raster.window(columns, rows, math.sqrt(2) * (east_m[1] - east_m[0]))
            for strip in strips if window else ():
                near = along[strip].any(axis=0)
                if not raster.may_cover(columns[near], rows[near]):
                    continue
                places = [along[strip] @ axis @ across for axis in (columns, rows)]
                part = found[:, strip[0] : strip[-1] + 1]
                is_open = np.isnan(part[0]) & raster.covers(places[0], places[1])
                if window and is_open.any():
                    samples = window.sampled(places[0][is_open], places[1][is_open])
                    for layer, values_m in zip(part, samples, strict=True):
                        layer[is_open] = values_m + self._shifts_m[raster]
                    used += [] if np.isnan(samples.middle_m).all() else [raster]
        return Samples(*found), list(dict.fromkeys(used))

    def _align(self, raster: Raster) -> None:
        """Give the raster the datum of those that it overlaps, or raise `InputError`."""
        comparisons = [(other, self._compared(other, raster)) for other in self._overlapped(raster)]
        for other, comparison in comparisons:
            if fault := comparison.wrong_unit or comparison.wrong_shape:
                raise InputError(f"{other.name} and {raster.name} disagree: {fault}")
        shift_m = 0.0
        for other, comparison in comparisons[:1]:
            shift_m = -comparison.offset_m
            if shift_m < 0:  # Trees may be what makes it higher, so its clearings count.
                shift_m = min(0.0, -float(np.quantile(comparison.differences_m, _CLEARINGS)))
            shift_m = shift_m if abs(shift_m) > _SAME_DATUM_M else 0.0
            if shift_m:
                self.notes[raster] = (
                    f"{raster.name} is {'raised' if shift_m > 0 else 'lowered'} by "
                    f"{abs(shift_m):.0f} m, to the datum of {other.name}"
                )
        self._shifts_m[raster] = shift_m

    def _overlapped(self, raster: Raster) -> list[Raster]:
        """Return the aligned rasters that share known ground with this one."""
        if raster not in self._neighbours:
            others = (other for other in self.rasters if other is not raster)
            self._neighbours[raster] = [
                it for it in others if _shared_box(raster.bounds, it.bounds)
            ]
        aligned = (other for other in self._neighbours[raster] if other in self._shifts_m)
        return [other for other in aligned if len(self._shared(other, raster)) >= _LEAST_PLACES]

    def _compared(self, aligned: Raster, raster: Raster) -> Comparison:
        lon, lat, theirs_m, own_m = self._shared(aligned, raster).T
        theirs_m = theirs_m + self._shifts_m[aligned]
        return Comparison(
            raster_source(aligned.name, theirs_m, aligned.unit.is_assumed),
            raster_source(raster.name, own_m, raster.unit.is_assumed),
            [f"{y:.5f},{wrapped_lon(x):.5f}" for x, y in zip(lon, lat, strict=True)],
            max(aligned.cell_m, raster.cell_m),
        )

    def _find_shared(self, first: Raster, second: Raster) -> Floats:
        """Return rows of a longitude, a latitude, and the elevation there in each of two rasters.

        The outermost cells do not count, because tiles that only abut differ there by the slope.
        """
        finer_m, coarser_m = sorted([first.cell_m, second.cell_m])
        box = _shared_box(first.bounds, second.bounds)
        assert box is not None
        rows = self._places_in(box, min(_COMPARED_M, _COMPARED_CELLS * finer_m))
        for raster in (first, second):
            rows = rows[raster.covers(*raster.cells(rows), inset_cells=1)] if len(rows) else rows
        if len(rows) < _LEAST_PLACES:
            return np.empty((0, 4))
        found_m = [_sampled(raster, rows, 0.9 * coarser_m)[0] for raster in (first, second)]
        shared: Floats = np.column_stack([rows, *found_m])[~np.isnan(sum(found_m))]
        return shared

    def _places_in(self, box: Sequence[float], width_m: float) -> Floats:
        """Return a lattice of places in the part of the box that is nearest to the server."""
        server, axes = self._server, []
        widths = width_m / DEGREE_M / math.cos(math.radians(server.lat)), width_m / DEGREE_M
        for low, high, middle, width in zip(
            box[:2], box[2:], (server.lon, server.lat), widths, strict=True
        ):
            first = max(low, min(middle - width / 2, high - width))
            axes.append(np.linspace(first, min(high, first + width), _COMPARED_PLACES + 2)[1:-1])
        return np.column_stack([axis.ravel() for axis in np.meshgrid(*axes)])


def _sampled(raster: Raster, rows: Floats, cell_m: float) -> Floats:
    """Return one raster's `Samples` at these longitudes and latitudes, as rows of one array."""
    found = np.full((3, len(rows)), np.nan)
    places = raster.cells(rows)
    is_on = raster.covers(*places)
    if window := raster.window(places[0][is_on], places[1][is_on], cell_m):
        found[:, is_on] = window.sampled(places[0][is_on], places[1][is_on])
    return found


def _shared_box(first: Sequence[float], second: Sequence[float]) -> list[float] | None:
    """Return what two boxes of west, south, east and north have in common, or None."""
    box = [*map(max, first[:2], second[:2]), *map(min, first[2:], second[2:])]
    return box if box[0] <= box[2] and box[1] <= box[3] else None


def _weights(knots: Floats) -> Floats:
    """Return the matrix that interpolates from these nodes to all the nodes of an axis."""
    nodes = np.arange(knots[-1] + 1)
    return np.column_stack([np.interp(nodes, knots, unit) for unit in np.eye(len(knots))])

"""Finds the cells of a raster that stand for no data, although the file does not say so.

A fill value such as 0 may also be true ground, or the sea. So each connected region of it is judged
by its own edge. The ground runs out to a sea, at least somewhere, but it breaks off at a void. If
the raster was resampled, that break is blurred over a few cells, which are then void as well.
"""

import math

import numpy as np

from aoi_planner.core.arrays import Flags, Floats, Ints
from aoi_planner.formats.terrain.gdal import library

LOWEST_LAND_M = -450.0
NO_GROUND_M = -11_000.0  # No sea is deeper.
_FILLS = (0.0, -1.0, -99.0, -100.0)
_HIGH_FILL = 255.0
_STEP_M = 20.0  # The ground breaks off if it jumps by more than this.
_STEEP_SHORE = 0.15  # On coarse cells, it must also jump by this share of a cell's width.
_BLUR_M, _BLUR_CELLS = 60.0, (3, 12)  # A blurred edge is at most this wide, within these limits.
_LEAST_BLURRED_CELLS = 9
_CUT_SHARE, _LEAST_CUT_CELLS = 0.15, 100  # So much of a large region's edge may be all that jumps.
_CUT_STEP_M, _CUT_M, _CUT_CELLS = 5.0, 300.0, 20  # A straight cut is at least so high and so long.
_SPECK_M = 3.0  # A single cell without data that is no wider than this hides no hill.
_LEVELLED = 0.25  # Beyond a blurred edge, the ground rises by less than this share of the jump.


def undeclared_voids(high_m: Floats, low_m: Floats, unit_m: float, cell_m: float) -> Flags:
    """Return where a window has no data. Each of its cells has its highest and its lowest value."""
    voids = low_m < NO_GROUND_M
    for level_m in (np.float32(fill * unit_m) for fill in _FILLS):
        voids |= _broken_off(low_m == level_m, low_m - level_m, cell_m)
    # Any other fill is usually the least value. A hollow in a sea bed has no land at its edge.
    if (least_m := low_m.min(where=low_m > LOWEST_LAND_M, initial=0)) < 0:
        rise_m = np.where(low_m < 0, 0, low_m - least_m)
        voids |= _broken_off(low_m == least_m, rise_m, cell_m, may_be_all=True)
    # So far down there is only a sea bed, unless dry land breaks off to it.
    voids |= _broken_off(low_m < LOWEST_LAND_M, np.maximum(low_m, 0), cell_m, may_be_all=True)
    is_fill = high_m == np.float32(_HIGH_FILL * unit_m)
    # A contour of whole metres has this value too, but covers no square of cells.
    if (is_fill[1:, 1:] & is_fill[:-1, 1:] & is_fill[1:, :-1] & is_fill[:-1, :-1]).any():
        voids |= _broken_off(is_fill, high_m - np.float32(_HIGH_FILL * unit_m), cell_m, 4)
    return voids


def without_specks(values: Floats, cell_m: float) -> Floats:
    """Return the values with each small, lone void as high as its highest neighbour.

    A laser scan has many of these, and a route could not go round them all.
    """
    if cell_m > _SPECK_M or not np.isnan(values).any():
        return values
    padded, (height, width) = np.pad(values, 1, "edge"), values.shape
    around = [padded[i : i + height, j : j + width] for i in range(3) for j in range(3)]
    is_speck = np.isnan(values) & (sum(np.isnan(it).view(np.int8) for it in around) <= 3)
    values[is_speck] = np.fmax.reduce([it[is_speck] for it in around])
    return values


def _broken_off(
    is_fill: Flags, rise_m: Floats, cell_m: float, least_cells: int = 1, may_be_all: bool = False
) -> Flags:
    """Return those regions of `is_fill` at whose edge the ground breaks off, with that edge.

    `rise_m` is the height of each cell above the fill. A fill with no ground beside it is a void,
    unless it `may_be_all` that there is.
    """
    if not is_fill.any():
        return is_fill
    cuts = _straight_cuts(is_fill, rise_m, cell_m)
    step_m, others_m = max(_STEP_M, _STEEP_SHORE * cell_m), rise_m[~is_fill]
    if np.isnan(others_m).all():
        return is_fill & (not may_be_all)
    if np.nanmax(abs(others_m)) <= step_m and not cuts.any():
        return np.zeros_like(is_fill)
    widest = int(np.clip(math.ceil(_BLUR_M / cell_m), *_BLUR_CELLS))
    regions = _regions(is_fill)
    sizes = np.bincount(regions.ravel())
    owners, rings = _rings(regions, 2 * widest)

    def quantile_m(ring: int, share: float) -> Floats:
        chosen = (rings == ring) & ~np.isnan(rise_m)
        return _quantiles(owners[chosen], rise_m[chosen], share, len(sizes))

    # This is how many rings round each region are void, or -1 if the region itself is ground.
    widths = np.where(abs(quantile_m(1, 0.5)) > step_m, 0, -1)
    # A clipped raster's edge may begin on low ground, and then cut through a hill.
    first_m, third_m = (quantile_m(ring, 1 - _CUT_SHARE) for ring in (1, 3))
    is_cut = (first_m > step_m) & (third_m < (1 + _LEVELLED) * first_m)
    widths[is_cut & (sizes > _LEAST_CUT_CELLS)] = widths[regions[cuts]] = 0
    lows_m = {ring: quantile_m(ring, 0.1) for ring in range(1, 2 * widest + 1)}
    for ring in range(widest, 0, -1):
        is_level = lows_m[2 * ring] - lows_m[ring] < _LEVELLED * lows_m[ring]
        widths[(lows_m[ring] > step_m) & is_level & (sizes >= _LEAST_BLURRED_CELLS)] = ring
    widths[sizes < least_cells] = widths[0] = -1
    voids: Flags = rings <= widths[owners]
    return voids


def _straight_cuts(is_fill: Flags, rise_m: Floats, cell_m: float) -> Flags:
    """Return the fill's cells at which a step begins that is too long and straight for a shore."""
    cuts, length = np.zeros_like(is_fill), max(_CUT_CELLS, math.ceil(_CUT_M / cell_m))
    for turns in range(4):
        fill, found = np.rot90(is_fill, turns), np.rot90(cuts, turns)
        rises_m = np.rot90(rise_m, turns)
        edge_m, inland_m = rises_m[1:-1], rises_m[2:]
        is_step = fill[:-2] & (edge_m > _CUT_STEP_M) & (abs(inland_m - edge_m) < _LEVELLED * edge_m)
        if is_step.sum() >= length:
            counts = np.pad(is_step.cumsum(axis=1), ((0, 0), (1, 0)))
            begins = counts[:, length:] - counts[:, :-length] == length
            found[:-2, : begins.shape[1]] |= begins
    return cuts


def _regions(flags: Flags) -> Ints:
    """Return the number of each flagged cell's connected region, from 1, and 0 for the others."""
    library()
    from rasterio.features import rasterize, shapes

    outlines = shapes(flags.astype(np.uint8), flags, connectivity=8)
    numbered = [(outline, number) for number, (outline, _) in enumerate(outlines, 1)]
    regions: Ints = rasterize(numbered, flags.shape, dtype="int32")
    return regions


def _rings(regions: Ints, count: int) -> tuple[Ints, Ints]:
    """Return for each cell its nearest region and how many cells away that is, up to `count`."""
    owners, rings = regions.copy(), np.zeros_like(regions)
    for ring in range(1, count + 1):
        grown = np.pad(owners, 1)
        grown = np.maximum(np.maximum(grown[:-2], grown[2:]), grown[1:-1])
        grown = np.maximum(np.maximum(grown[:, :-2], grown[:, 2:]), grown[:, 1:-1])
        is_new = (owners == 0) & (grown > 0)
        owners[is_new], rings[is_new] = grown[is_new], ring
    return owners, rings


def _quantiles(groups: Ints, values: Floats, share: float, count: int) -> Floats:
    """Return this quantile of the values of each group. It is NaN for a group without any."""
    ordered = np.append(values[np.lexsort((values, groups))], np.nan)
    sizes = np.bincount(groups, minlength=count)
    picks = np.cumsum(sizes) - sizes + (share * sizes).astype(int)
    return np.where(sizes > 0, ordered[picks], np.nan)

"""Tells from its values that a raster is a picture of the ground, and not its elevations.

A hillshade, or a map of slopes, aspects, flow or land cover, often has no tag that says so. But
each has its own range of values. And real ground drains, while a picture has as many closed pits
as peaks. The thresholds leave room for flat, noisy land and for the yards of a city.
"""

import numpy as np

from aoi_planner.core.arrays import Floats
from aoi_planner.formats.terrain.tags import other_subject

_LEVEL_SHADES = (160, 205)  # A hillshade shows level ground as 180 of 255, under the usual sun.
_LEAST_SHADE_SPREAD = 6.0  # Flat land at such an elevation varies by less than this.
_PITTED = 0.07  # A picture's pits are on average deeper than this share of its standard deviation.
_ROUGH = 0.22  # A map of slopes steps by more than this share of it from cell to cell.
# No mountains rise by so many widths of a cell in one step, at more than this share of the cells.
_WALL_CELLS, _MOST_WALLS = 5, 0.02
_MOST_CLASSES = 25
_MOST_PASSES = 300
# A file whose name says that it holds one of these is believed, unless it has a higher value.
_NAMED_PICTURES = {
    **dict.fromkeys(("hillshade", "hs", "shade", "shaded", "shadedrelief", "shaded relief"), 255),
    **dict.fromkeys(("landcover", "nlcd"), 255),
    **dict.fromkeys(("slope", "slp", "chm", "hag", "canopy height", "roughness", "tpi", "tri"), 90),
    "aspect": 360,
}


def picture_kind(values: Floats, has_eight_bits: bool, cell_m: float) -> str | None:
    """Return what a sample of neighbouring cells shows, such as "a hillshade", or else None."""
    known = values[~np.isnan(values)]
    steps = np.concatenate([abs(np.diff(values, axis=axis)).ravel() for axis in (0, 1)])
    steps = steps[~np.isnan(steps)]
    if len(steps) < 200 or known.min() < -1:
        return None
    if (
        known.min() <= 1
        and known.max() > 1000
        and (steps > _WALL_CELLS * cell_m).mean() > _MOST_WALLS
    ):
        return "a map of flow"
    if known.max() > 360:
        return None
    if known.max() > 355 and (steps > 340).sum() > 3:
        return "a map of aspects"
    if has_eight_bits and np.median(known) >= 100:
        return "a hillshade"
    if has_eight_bits and steps.any() and np.median(steps[steps > 0]) > 4:
        return "a map of classes" if len(np.unique(known)) <= _MOST_CLASSES else "an image"
    if _is_a_hillshade(values * (255 if known.max() <= 1 else 1)):
        return "a hillshade"
    return "a map of slopes" if _is_of_slopes(values, float(steps.mean())) else None


def kind_by_name(name: str, values: Floats) -> str | None:
    """Return what a file's name says that it shows, if its values fit that, or else None."""
    subject = other_subject(name)
    fits = subject in _NAMED_PICTURES and not (values > _NAMED_PICTURES[subject]).any()
    return f"a map of {subject}" if fits else None


def _is_a_hillshade(values: Floats) -> bool:
    """Return whether the values swing to both sides of the shade of level ground."""
    spread, (darkest, lightest) = np.nanstd(values), _LEVEL_SHADES
    is_in_range = np.nanmax(values) <= 255 and darkest <= np.nanmedian(values) <= lightest
    if not is_in_range or spread < _LEAST_SHADE_SPREAD:
        return False
    pits, peaks = (np.nanmean(_pit_depths(sign * values)) / spread for sign in (1, -1))
    return bool(pits > _PITTED and peaks > _PITTED / 2)


def _is_of_slopes(values: Floats, mean_step: float) -> bool:
    """Return whether the values fall to 0 in closed pits, as slopes do on every summit."""
    most, spread = np.nanmax(values), np.nanstd(values)
    if not 0 <= np.nanmin(values) < 0.5 or most < 5:
        return False
    depths = _pit_depths(values)
    is_rough = np.nanmean(depths) > _PITTED * spread and mean_step > _ROUGH * spread
    has_a_crater = np.nanmax(depths) > 0.6 * most and np.nanmedian(values) < 0.3 * most
    return bool((is_rough and most > 10) or has_a_crater)


def _pit_depths(values: Floats) -> Floats:
    """Return how deep water would stand on each cell, if it ran off at the edges and the voids."""
    ground = np.nan_to_num(values, nan=-np.inf)
    water = np.pad(np.full_like(ground, np.inf), 1, constant_values=-np.inf)
    for _ in range(_MOST_PASSES):
        lowest = np.minimum(np.minimum(water[:-2], water[2:]), water[1:-1])
        lowest = np.minimum(np.minimum(lowest[:, :-2], lowest[:, 2:]), lowest[:, 1:-1])
        lowered = np.maximum(ground, lowest)
        if (lowered == water[1:-1, 1:-1]).all():
            break
        water[1:-1, 1:-1] = lowered
    depths: Floats = water[1:-1, 1:-1] - values
    return depths

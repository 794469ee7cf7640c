"""Stacks the layers of a fleet over terrain, so that they stay apart on slopes.

All layers follow one surface, which covers the ground and is nowhere steeper than 45 degrees. Each
is as thick as `layer_m`, which leaves room for straight legs. Between two layers is a gap so high
that they are `layer_m` apart even at right angles to such a slope. The surface is coarse, so that
each bridge is given the very same one.
"""

import math
from dataclasses import replace

import numpy as np

from aoi_planner.model.ground import Ground

_STEEPEST = 0.65  # Along each axis. With the rounding, a diagonal stays under 45 degrees.
_LEAST_CELL_M = 20.0


def pitch_m(layer_m: float) -> float:
    """Return how far the bottom of each layer is above that of the one before."""
    return float(math.ceil(layer_m * (1 + math.sqrt(2))))


def shared_surface(ground: Ground) -> Ground:
    """Return the ground that a fleet follows, in whole metres."""
    coarse = ground.coarsened(_LEAST_CELL_M)
    high_m = coarse.high_m
    for axis in (0, 1):
        ramp_m = np.expand_dims(np.arange(high_m.shape[axis]), 1 - axis) * _STEEPEST * coarse.cell_m
        onward_m = np.fmax.accumulate(high_m + ramp_m, axis) - ramp_m
        back_m = np.flip(np.fmax.accumulate(np.flip(high_m - ramp_m, axis), axis), axis) + ramp_m
        high_m = np.where(np.isnan(high_m), np.nan, np.fmax(onward_m, back_m))
    high_m, low_m = np.ceil(high_m - 1e-6), np.floor(coarse.low_m)
    return replace(coarse, id=f"{ground.id}-shared", high_m=high_m, low_m=low_m)

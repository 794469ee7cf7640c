"""Cuts a device's range down to where the ground does not hide it from the vehicle.

The ground is looked at along rays, in stages that each reach twice as far as the one before. The
steps of a far stage are long, so there the highest ground within a step counts.
"""

import math
from functools import lru_cache

import numpy as np

from aoi_planner.core.geodesy import Position, PositionArray, wrapped_lon
from aoi_planner.model.ground import Elevations

ANTENNA_M = 2.0
"""How high above the ground a device's antenna is taken to be."""
_FIRST_STAGE_M, _STEP_M, _MOST_STEPS = 400.0, 5.0, 80
_RAYS = (24, 360)  # A range within the first stage has the fewest rays, and a longer one more.


@lru_cache(maxsize=8192)
def range_in_sight_m(
    elevations: Elevations, device: Position, range_m: float, altitude_m: float
) -> float:
    """Return the radius within which a vehicle sees the device from every side, up to its range.

    The vehicle is at least `altitude_m` above the ground. Unknown ground hides what is beyond it.
    """
    rays = int(np.clip(_RAYS[0] * math.ceil(range_m / _FIRST_STAGE_M), *_RAYS))
    turns = np.exp(2j * np.pi * np.arange(rays) / rays)[:, None]
    # Over so short a distance, degrees are in proportion to metres.
    north, east = device.moved(0, 1).lat - device.lat, device.moved(1, 0).lon - device.lon
    east, antenna_m = wrapped_lon(east), elevations.at([device])[0] + ANTENNA_M
    seen_m, horizon = 0.0, np.full((rays, 1), -np.inf)
    while seen_m < range_m:
        end_m = min(range_m, max(_FIRST_STAGE_M, 2 * seen_m))
        count = int(np.clip((end_m - seen_m) / _STEP_M, 2, _MOST_STEPS))
        along_m = np.linspace(seen_m, end_m, count + 1)[1:]
        offsets = (turns * along_m).ravel()
        rows = np.column_stack(
            [device.lon + east * offsets.real, device.lat + north * offsets.imag]
        )
        found = elevations.around(PositionArray(rows), (end_m - seen_m) / count)
        ground_m, highest_m = (values_m.reshape(rays, count) - antenna_m for values_m in found)
        horizon = np.maximum(horizon[:, -1:], np.maximum.accumulate(highest_m / along_m, axis=1))
        is_seen = ((ground_m + altitude_m) / along_m >= horizon).all(axis=0)
        if not is_seen.all():
            return float(np.r_[seen_m, along_m][is_seen.argmin()])
        seen_m = end_m
    return range_m

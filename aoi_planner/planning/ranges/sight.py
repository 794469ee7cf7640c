"""Cuts a device's range down to where the ground does not hide it from the vehicle."""

from functools import lru_cache

import numpy as np

from aoi_planner.core.geodesy import Position, PositionArray, wrapped_lon
from aoi_planner.model.ground import Elevations

ANTENNA_M = 2.0
"""How high above the ground a device's antenna is taken to be."""
_RAYS, _MOST_STEPS, _STEP_M = 24, 80, 5.0


@lru_cache(maxsize=8192)
def range_in_sight_m(
    elevations: Elevations, device: Position, range_m: float, altitude_m: float
) -> float:
    """Return the radius within which a vehicle sees the device from every side, up to its range.

    The vehicle is at least `altitude_m` above the ground. Unknown ground hides what is beyond it.
    """
    count = int(np.clip(range_m / _STEP_M, 2, _MOST_STEPS))
    along_m = np.linspace(0, range_m, count + 1)[1:]
    offsets = np.exp(2j * np.pi * np.arange(_RAYS) / _RAYS)[:, None] * along_m
    # Over so short a distance, degrees are in proportion to metres.
    north, east = device.moved(0, 1).lat - device.lat, device.moved(1, 0).lon - device.lon
    east = wrapped_lon(east)
    rows = np.column_stack([east * offsets.real.ravel(), north * offsets.imag.ravel()])
    rows = np.vstack([(0, 0), rows]) + np.array([device.lon, device.lat])
    ground_m = elevations.around(PositionArray(rows))
    above_m = ground_m[1:].reshape(_RAYS, count) - ground_m[0] - ANTENNA_M
    horizon = np.maximum.accumulate(above_m / along_m, axis=1)
    is_seen = ((above_m + altitude_m) / along_m >= horizon).all(axis=0)
    return range_m if is_seen.all() else float(np.r_[0.0, along_m][is_seen.argmin()])

"""Warns if the raster may have the server on top of trees or a roof.

A surface model shows those, but the drone takes off from the ground beside them, and all its
heights count from there. They look like a step: the ground falls abruptly, and is level beyond. A
summit falls away gradually. The mean of two opposite places is looked at, so that a slope cancels.
"""

from collections.abc import Iterator

import numpy as np

from aoi_planner.core.options import option
from aoi_planner.model.ground import Ground
from aoi_planner.model.terrain_source import TerrainSource

_HEIGHTS_M = (5.0, 45.0)
_STEP_M = 15.0  # The ground is sampled this far apart, along rays from the server.
_RADII_STEPS = (1, 2, 4, 8, 16, 27)  # The trees may reach out to any of these.
_LEVEL_SHARE = 0.4  # The ground beyond them varies by less than this share of their height.
_EDGE_STEPS, _EDGE_SHARE = 2, 0.4  # Within so many steps, it falls by this share of their height.
_TURNS = np.exp(1j * np.linspace(0, np.pi, 12, endpoint=False))


def canopy_warnings(surface: Ground, source: TerrainSource) -> Iterator[str]:
    """Yield at most one warning. An elevation that is given for the server settles the matter."""
    if source.server_elevation_m is not None:
        return
    offsets = _STEP_M * np.outer(np.arange(3 * _RADII_STEPS[-1] + 1), _TURNS)
    points = np.column_stack([offsets.real.ravel(), offsets.imag.ravel()])
    around_m = (surface.at(points)[0] + surface.at(-points)[0]) / 2
    drops_m = surface.elevation_m - around_m.reshape(offsets.shape)
    falls_m = np.nan_to_num(drops_m[_EDGE_STEPS:] - drops_m[:-_EDGE_STEPS])
    for radius in _RADII_STEPS:
        beyond_m = drops_m[radius : 3 * radius + 1]
        if np.isnan(beyond_m).all():
            return
        least_m, height_m, most_m = np.nanquantile(beyond_m, (0.2, 0.5, 0.8))
        has_higher_ground = np.nanquantile(drops_m[:radius], 0.2) < -_LEVEL_SHARE * height_m
        is_level = most_m - least_m < _LEVEL_SHARE * height_m and not has_higher_ground
        is_abrupt = np.median(falls_m[:radius].max(axis=0)) > _EDGE_SHARE * height_m
        if _HEIGHTS_M[0] < height_m < _HEIGHTS_M[1] and is_level and is_abrupt:
            yield (
                f"the raster has the server {height_m:.0f} m above the ground around it. If that "
                f"is trees or a roof in a surface model, the drone flies {height_m:.0f} m too low: "
                f"add that to {option('altitude_m')}. If not, give {option('server_elevation_m')}"
            )
            return

"""Makes the grid of the ground that a site needs.

The grid covers the server and the devices, with room for detours. Each node has the highest ground
within the margin, so that a route need be checked only along its own line.
"""

import hashlib
import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from aoi_planner.core.arrays import Floats
from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position
from aoi_planner.core.options import option
from aoi_planner.model.ground import Elevations, Ground, Terrain
from aoi_planner.model.site import Site
from aoi_planner.planning.settings import PlanSettings
from aoi_planner.planning.terrain.band import LEAST_BAND_M
from aoi_planner.planning.terrain.canopy import canopy_warnings
from aoi_planner.planning.terrain.hazards import hazards

_MOST_NODES = 3_000_000
_CELLS_M = (1.0, 5.0)  # The nodes are this far apart, unless the site is too large for that.
_ROOM_M = 500.0  # The grid reaches this far beyond the devices, and grows in steps of this.
# The corridor is this many cells wider on each side, and the ceiling counts from the lowest ground
# within as many, because a place lies between nodes and the ground is known only at them.
_SPARE_CELLS = 2.0
_MARGIN_CELLS = 40  # A wider margin than this many cells gets larger ones.


def survey(site: Site, settings: PlanSettings, kept: Ground | None = None) -> Terrain:
    """Return the terrain around the server and the devices, or raise `InputError`.

    The grid covers a `kept` one too, because a vehicle may be anywhere on that.
    """
    assert site.terrain is not None
    server, band_m = site.server, settings.ceiling_m - settings.altitude_m
    if band_m < LEAST_BAND_M:
        ceiling, lowest = (
            option("ceiling_m", settings.ceiling_m),
            option("altitude_m", settings.altitude_m),
        )
        raise InputError(f"{ceiling} must be at least {LEAST_BAND_M:g} m above {lowest}")
    offsets = server.offsets_m(site.places_within(settings.operating_radius_m)) / _ROOM_M
    # The grid's edge takes the margin twice: for the ground beside a route, and as a boundary.
    room = math.ceil(0.5 + 2 * settings.margin_m / _ROOM_M)
    low, high = np.floor(offsets.min(axis=0)) - room, np.ceil(offsets.max(axis=0)) + room
    if kept and kept.origin == server:
        corner = np.array(kept.corner_m) / _ROOM_M
        size = kept.size_m / _ROOM_M
        low, high = (
            np.minimum(low, corner.round()),
            np.maximum(high, np.floor(corner + size + 1e-6)),
        )
    window = tuple(_ROOM_M * float(limit) for limit in (*low, *high))
    return _terrain(site.terrain.current(), server, window, settings.margin_m, band_m)


@lru_cache(maxsize=8)
def for_a_fleet(terrain: Terrain, band_m: float, radius_m: float, margin_m: float) -> Terrain:
    """Return the terrain for layers that hold this far from the server, or raise `InputError`.

    `band_m` is the room from the bottom of the highest layer up to the ceiling. Where that layer
    does not fit, the ground is a cliff to all vehicles, so that each can take over from any other.
    """
    ground = _shared(terrain.ground)
    if radius_m == math.inf:
        return Terrain(ground, tuple(hazards(ground, ground.coarse, band_m, margin_m)))
    steps_m = np.arange(-radius_m, radius_m + ground.cell_m, ground.cell_m)
    points = np.column_stack([axis.ravel() for axis in np.meshgrid(steps_m, steps_m)])
    points = points[np.hypot(*points.T) <= radius_m]
    if (ground.coarse.at(points)[0] - ground.at(points)[1] > band_m - LEAST_BAND_M).any():
        raise InputError(
            f"the ground at the server is too steep for the layers under {option('ceiling_m')}"
        )
    return Terrain(ground, terrain.hazards)


@lru_cache(maxsize=2)
def _shared(ground: Ground) -> Ground:
    return replace(ground, id=f"{ground.id}-shared", is_shared=True)


@lru_cache(maxsize=2)
def _terrain(
    elevations: Elevations,
    server: Position,
    window: tuple[float, ...],
    margin_m: float,
    band_m: float,
) -> Terrain:
    west, south, east, north = window
    if math.isnan(zero_m := float(elevations.at([server])[0])):
        raise InputError(elevations.why_unknown(server, "the server"))
    cell_m = float(np.clip(elevations.cell_m(server) / 4, *_CELLS_M))
    cell_m = max(cell_m, math.sqrt((east - west) * (north - south) / _MOST_NODES))
    cell_m = max(cell_m, margin_m / _MARGIN_CELLS)
    axes = (np.arange(low, high + cell_m, cell_m) for low, high in ((west, east), (south, north)))
    middle_m, high_m, low_m, source = elevations.on_grid(server, *axes)
    surface = Ground("", server, zero_m, (west, south), cell_m, middle_m, middle_m)
    source = source._replace(warnings=(*source.warnings, *canopy_warnings(surface, source)))
    high_m = _highest_within(high_m - np.float32(zero_m), margin_m / cell_m + _SPARE_CELLS)
    low_m = -_highest_within(np.float32(zero_m) - low_m, _SPARE_CELLS)
    digest = hashlib.sha256(repr((window, cell_m)).encode() + high_m[::3].tobytes()).hexdigest()
    ground = Ground(digest[:16], server, zero_m, (west, south), cell_m, high_m, low_m)
    return Terrain(ground, tuple(hazards(ground, ground, band_m, margin_m)), source=source)


def _highest_within(values: Floats, radius: float) -> Floats:
    """Return for each node the highest value within this many cells. An unknown one prevails."""
    reach = math.floor(radius)
    padded = np.pad(values, reach, constant_values=np.nan)
    rows, columns = values.shape
    widened, half, highest = padded[:, reach : reach + columns].copy(), 0, values.copy()
    for up in range(reach, -1, -1):
        while half < math.floor(math.sqrt(radius**2 - up**2)):
            half += 1
            for start in (reach - half, reach + half):
                np.maximum(widened, padded[:, start : start + columns], out=widened)
        for start in {reach - up, reach + up}:
            np.maximum(highest, widened[start : start + rows], out=highest)
    return highest

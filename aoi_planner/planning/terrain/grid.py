"""Makes the grid of the ground that a site needs, and finds where it cannot be flown over.

The grid covers the server and the devices, with room for detours. Where the ground is unknown, or
so steep that no height is both high enough and under the ceiling, it gives zones. Routes then go
round those as round any other, and a device in one is named with it.
"""

import hashlib
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from aoi_planner.core.arrays import Flags, Floats
from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position
from aoi_planner.core.options import option
from aoi_planner.model.ground import Elevations, Ground, Terrain
from aoi_planner.model.outlines import parts_of
from aoi_planner.model.site import Site
from aoi_planner.model.zones import Zone
from aoi_planner.planning.settings import PlanSettings
from aoi_planner.planning.terrain.band import LEAST_BAND_M

_MOST_NODES = 3_000_000
_CELLS_M = (1.0, 5.0)  # The nodes are this far apart, unless the site is too large for that.
_ROOM_M = 500.0  # The grid reaches this far beyond the devices, and grows in steps of this.
# The corridor is this many cells wider on each side, and the ceiling counts from the lowest ground
# within as many, because a place lies between nodes and the ground is known only at them.
_SPARE_CELLS = 2.0
_BLOCK_M = 20.0  # A hazard is made of blocks of nodes, which are about this wide.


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
    places = [
        place
        for place in site.devices.values()
        if server.distance_m(place) <= settings.operating_radius_m
    ]
    offsets = server.offsets_m([server, *places]) / _ROOM_M
    low, high = np.floor(offsets.min(axis=0)) - 1, np.ceil(offsets.max(axis=0)) + 1
    if kept and kept.origin == server:
        corner = np.array(kept.corner_m) / _ROOM_M
        size = (np.array(kept.high_m.shape[::-1]) - 1) * kept.cell_m / _ROOM_M
        low, high = (
            np.minimum(low, corner.round()),
            np.maximum(high, np.floor(corner + size + 1e-6)),
        )
    window = tuple(_ROOM_M * float(limit) for limit in (*low, *high))
    return _terrain(site.terrain, server, window, settings.margin_m, band_m)


@lru_cache(maxsize=8)
def for_a_fleet(terrain: Terrain, band_m: float, radius_m: float) -> Terrain:
    """Return the terrain for layers that hold this far from the server, or raise `InputError`.

    `band_m` is the room from the bottom of the highest layer up to the ceiling. Where that layer
    does not fit, the ground is a cliff to all vehicles, so that each can take over from any other.
    """
    ground = _shared(terrain.ground)
    if radius_m == math.inf:
        return Terrain(ground, tuple(_hazards(ground, ground.coarse, band_m)))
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
        raise InputError(f"the terrain has no elevation at the server, {server}")
    cell_m = float(np.clip(elevations.cell_m(server) / 4, *_CELLS_M))
    cell_m = max(cell_m, math.sqrt((east - west) * (north - south) / _MOST_NODES))
    axes = (np.arange(low, high + cell_m, cell_m) for low, high in ((west, east), (south, north)))
    high_m, low_m = elevations.on_grid(server, *axes)
    high_m = _highest_within(high_m - np.float32(zero_m), margin_m / cell_m + _SPARE_CELLS)
    low_m = -_highest_within(np.float32(zero_m) - low_m, _SPARE_CELLS)
    digest = hashlib.sha256(repr((window, cell_m)).encode() + high_m[::3].tobytes()).hexdigest()
    ground = Ground(digest[:16], server, zero_m, (west, south), cell_m, high_m, low_m)
    return Terrain(ground, tuple(_hazards(ground, ground, band_m)))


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


def _hazards(ground: Ground, followed: Ground, band_m: float) -> Iterator[Zone]:
    """Yield the known ground as a boundary, and each void and cliff as an area to keep out of."""
    from shapely.geometry import Point

    def zone(name: str, ring: Any, remedy: str, inclusion: bool = False) -> Zone:
        corners = tuple(ground.origin.moved(*point) for point in ring.coords[:-1])
        return Zone(name, corners, inclusion=inclusion, remark=remedy, is_terrain=True)

    def place(area: Any) -> str:
        middle = ground.origin.moved(*area.representative_point().coords[0])
        return f"{middle.lat:.5f},{middle.lon:.5f}"

    known = _area(ground, ~np.isnan(ground.high_m), every=True)
    if not (parts := [part for part in parts_of(known) if part.contains(Point(0, 0))]):
        raise InputError(f"the terrain has a void or its edge beside the server, {ground.origin}")
    unknown = f"the ground there is unknown: add a raster of it to {option('terrain_file')}"
    yield zone("the terrain model", parts[0].exterior, unknown, True)
    for ring in parts[0].interiors:
        yield zone(f"a void in the terrain at {place(ring)}", ring, unknown)
    is_steep = followed.high_m - followed.low_m > band_m - LEAST_BAND_M
    remark = f"no height there is both high enough and under {option('ceiling_m')}: raise that"
    for part in parts_of(_area(followed, is_steep, every=False)):
        name = f"a cliff at {place(part)}"
        around = [ring for ring in part.interiors if type(part)(ring).contains(Point(0, 0))]
        yield zone(name, [*around, part.exterior][0], remark, bool(around))


def _area(ground: Ground, flags: Flags, every: bool) -> Any:
    """Return the area of the blocks in which every node is flagged, or else any node."""
    from shapely.geometry import box
    from shapely.ops import unary_union

    block = min(4, max(1, round(_BLOCK_M / ground.cell_m)))
    flags = np.pad(flags, [(0, -size % block) for size in flags.shape])
    blocks: Any = flags.reshape(len(flags) // block, block, -1, block)
    blocks = blocks.all(axis=1).all(axis=2) if every else blocks.any(axis=1).any(axis=2)
    rows, edges = np.nonzero(np.diff(np.pad(blocks, ((0, 0), (1, 1))), axis=1))
    size_m = block * ground.cell_m
    west, south = (corner_m - ground.cell_m / 2 for corner_m in ground.corner_m)
    runs = zip(rows[::2], edges[::2], edges[1::2], strict=True)
    area = unary_union(
        [
            box(
                west + a * size_m,
                south + row * size_m,
                west + b * size_m,
                south + (row + 1) * size_m,
            )
            for row, a, b in runs
        ]
    )
    # The steps of the blocks are smoothed, on the safe side.
    reach_m = size_m + ground.cell_m / 2
    return area.buffer(-reach_m if every else reach_m, join_style=2).simplify(0.9 * size_m)

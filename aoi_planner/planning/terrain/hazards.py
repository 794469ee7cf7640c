"""Finds where the ground cannot be flown over, and gives those places as zones.

That is where it is unknown, or so steep that no height is both high enough and under the ceiling.
Routes go round such a zone as round any other, and a device in one is named with it.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from aoi_planner.core.arrays import Flags
from aoi_planner.core.errors import InputError
from aoi_planner.core.options import option
from aoi_planner.model.ground import Ground
from aoi_planner.model.outlines import parts_of
from aoi_planner.model.zones import Zone
from aoi_planner.planning.terrain.band import LEAST_BAND_M

_BLOCK_M = 20.0  # A hazard is made of blocks of nodes, which are about this wide.


def hazards(ground: Ground, followed: Ground, band_m: float, margin_m: float) -> Iterator[Zone]:
    """Yield the known ground as a boundary, and each void and cliff as an area to keep out of.

    Unknown ground is a void if known ground lies to both sides of it, and else beyond the model.
    """
    from shapely.geometry import Point, Polygon
    from shapely.ops import unary_union

    server = Point(0, 0)

    def zone(name: str, ring: Any, remedy: str, inclusion: bool) -> Zone:
        corners = tuple(ground.origin.moved(*point) for point in ring.coords[:-1])
        return Zone(name, corners, inclusion=inclusion, remark=remedy, is_terrain=True)

    def keep_out_of(area: Any, what: str, remedy: str) -> Zone:
        """Return the zone for an area. One that surrounds the server is a boundary."""
        middle = ground.origin.moved(*area.representative_point().coords[0])
        around = [ring for ring in area.interiors if Polygon(ring).contains(server)]
        name = f"{what} at {middle.lat:.5f},{middle.lon:.5f}"
        return zone(name, [*around, area.exterior][0], remedy, bool(around))

    known = _area(ground, ~np.isnan(ground.high_m), every=True)
    if not known.contains(server):
        raise InputError(
            f"the terrain has a void or its edge beside the server, {ground.origin}, too near for "
            f"{option('margin_m', margin_m)}: add a raster to {option('terrain_file')}"
        )
    # Slivers between the outline and its hull are only the steps of the blocks.
    sliver_m = 2 * max(_BLOCK_M, ground.cell_m)
    hull = known.convex_hull
    gaps = parts_of(hull.difference(known).buffer(-sliver_m).buffer(1.5 * sliver_m, join_style=2))
    inner = [Polygon(ring) for part in parts_of(known) for ring in part.interiors]
    whole = unary_union([known, *gaps, *inner]).intersection(hull) if gaps else known
    outline = Polygon(min(parts_of(whole), key=server.distance).exterior)
    unknown = f"the ground there is unknown: add a raster of it to {option('terrain_file')}"
    yield zone("the terrain model", outline.exterior, unknown, True)
    for void in parts_of(outline.difference(known)):
        if void.area > ground.cell_m**2:
            yield keep_out_of(void, "a void in the terrain", unknown)
    is_steep = followed.high_m - followed.low_m > band_m - LEAST_BAND_M
    remark = f"no height there is both high enough and under {option('ceiling_m')}: raise that"
    for cliff in parts_of(_area(followed, is_steep, every=False)):
        yield keep_out_of(cliff, "a cliff", remark)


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

"""Draws a plan in three dimensions: each loop as a tube, and each zone as a clear wall."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from aoi_planner.core.geodesy import Position
from aoi_planner.core.polylines import sampled
from aoi_planner.model.plan import Plan
from aoi_planner.model.zones import Zone
from aoi_planner.plots.palette import BOUNDARY, NO_FLY, colour_of
from aoi_planner.sitl.frame import WorldFrame
from aoi_planner.sitl.meshes import Mesh, joined, tube, wall

_LEAST_RADIUS_M = 0.15
_OVER_THE_FLIGHT_M = 15.0  # A wall on level ground ends this far above the highest route.
_WALL_STEP_M = 25.0  # A wall follows the ground at points that are this far apart.
_NEAR_M = 2000.0  # Only those parts of walls are drawn that are this near to the routes' box.


class Part(NamedTuple):
    """Holds one mesh of a drawing, and how it looks."""

    mesh: Mesh
    colour: str
    transparency: float


def drawing_of(plan: Plan, frame: WorldFrame, visible_size_m: float) -> list[Part]:
    """Return the parts that show the plan.

    `visible_size_m` is the least size that is seen from afar.
    """
    parts = [*_loops(plan, frame, max(_LEAST_RADIUS_M, 0.7 * visible_size_m))]
    for is_boundary, colour in ((False, NO_FLY), (True, BOUNDARY)):
        zones = [zone for zone in plan.zones if zone.inclusion == is_boundary]
        parts.append(Part(_walls(zones, plan, frame), colour, 0.5))
    return [part for part in parts if len(part.mesh.triangles)]


def _loops(plan: Plan, frame: WorldFrame, radius_m: float) -> Iterator[Part]:
    """Yield a tube for each loop. It is clear, because the vehicle flies inside it."""
    for number, route in enumerate(plan.routes):
        for loop, stops in enumerate(route.closed_loops):
            heights_m = np.array([plan.altitude_of(route, stop) for stop in stops])
            line = frame.points([stop.position for stop in stops], heights_m)
            yield Part(tube(line, radius_m), colour_of(plan, number, loop), 0.3)


def _walls(zones: Sequence[Zone], plan: Plan, frame: WorldFrame) -> Mesh:
    server = plan.server
    flown = server.offsets_m([stop.position for route in plan.routes for stop in route.stops])
    low_m, high_m = flown.min(axis=0) - _NEAR_M, flown.max(axis=0) + _NEAR_M
    level_m = max(plan.flight_of(route).altitude_m for route in plan.routes) + _OVER_THE_FLIGHT_M
    walls = []
    for zone in zones:
        points_m = sampled(server.offsets_m(zone.outline), _WALL_STEP_M)[2]
        is_near = ((points_m >= low_m) & (points_m <= high_m)).all(axis=1)
        if is_near.any():
            places: Sequence[Position] = server.all_moved(points_m)
            foot = frame.points(places)
            foot[~is_near, 2] = np.nan
            walls.append(wall(foot, plan.flight.ceiling_m if plan.terrain else level_m))
    return joined(walls)

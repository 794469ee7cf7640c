"""Measures a plan against the ground: its least clearance, and the height for a straight return."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from aoi_planner.core.arrays import Floats
from aoi_planner.core.options import option
from aoi_planner.core.polylines import sampled
from aoi_planner.model.device import SERVER_ID
from aoi_planner.model.ground import Ground
from aoi_planner.model.plan import Plan
from aoi_planner.model.route import Route
from aoi_planner.model.site import Site
from aoi_planner.planning.terrain.band import STEP_M

_RETURNS = 1500  # A return is worked out from at most this many points of a route.
_NEAR_M = 10.0  # Ground that comes this near to a level flight gives a warning.


def track(route: Route, ground: Ground) -> tuple[Floats, Floats, Floats]:
    """Return close points along one cycle: how far along each is, where, and how high."""
    stops = (*route.stops, route.stops[0])
    corners = ground.origin.offsets_m([stop.position for stop in stops])
    marks_m, along_m, points = sampled(corners, min(STEP_M, ground.cell_m))
    return along_m, points, np.interp(along_m, marks_m, [stop.altitude_m or 0.0 for stop in stops])


def measured(plan: Plan) -> Plan:
    """Return a plan over terrain with its least clearance and the height for a return."""
    assert plan.terrain is not None
    ground, clearances_m, highest_m, is_known = plan.terrain.ground, [], 0.0, True
    for route in plan.routes:
        _, points, heights_m = track(route, ground)
        clearances_m.append(float(np.nanmin(heights_m - ground.at(points)[0])))
        home = np.array(ground.origin.east_north_m(route.stops[0].position))
        step = max(3, math.ceil(len(points) / _RETURNS))
        for point, height_m in zip(points[::step], heights_m[::step], strict=True):
            count = 2 + int(math.dist(point, home) / min(10.0, 2 * ground.cell_m))
            high_m = ground.at(np.linspace(point, home, count))[0]
            is_known &= not np.isnan(high_m).any()
            # A return keeps the vehicle's own height if that is more, which may be enough.
            if (top_m := float(np.fmax.reduce(high_m))) + plan.flight.altitude_m > height_m:
                highest_m = max(highest_m, top_m)
    terrain = replace(
        plan.terrain,
        least_clearance_m=min(clearances_m),
        return_altitude_m=float(math.ceil(highest_m + plan.flight.altitude_m)),
    )
    unknown = "a straight return would cross ground that the terrain model lacks"
    return replace(
        plan, terrain=terrain, warnings=(*plan.warnings, *([] if is_known else [unknown]))
    )


def hill_warnings(site: Site, altitude_m: float) -> Iterator[str]:
    """Yield a warning if the device file's elevations rise near a level flight or above it.

    If the server has none, it may stand as low as the lowest device.
    """
    known = {
        k: elevation_m
        for k, elevation_m in site.elevations_m.items()
        if k in site.devices or k == SERVER_ID
    }
    if not known:
        return
    name = max(known, key=known.__getitem__)
    base = "the server" if SERVER_ID in known else "the lowest device"
    rise_m = known[name] - known.get(SERVER_ID, min(known.values()))
    if rise_m > max(altitude_m - _NEAR_M, altitude_m / 2):
        yield (
            f"by the file's elevations, {name!r} stands {rise_m:.0f} m above {base}, and the drone "
            f"flies level at {altitude_m:g} m: pass {option('terrain_file')}, or fly higher"
        )

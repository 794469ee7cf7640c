"""Measures a plan against the ground: its least clearance, and the height for a straight return."""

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
from aoi_planner.model.terrain_source import TerrainSource
from aoi_planner.planning.returns import LEAST_CLEARANCE_M, least_return_m, returns_from
from aoi_planner.planning.terrain.band import STEP_M

_SPARE_M = 4.0  # A bridge rounds the ground up, and samples it at other points.
_NEAR_M = 10.0  # Ground that comes this near to a level flight gives a warning.


def track(route: Route, ground: Ground) -> tuple[Floats, Floats, Floats]:
    """Return close points along one cycle: how far along each is, where, and how high."""
    stops = (*route.stops, route.stops[0])
    corners = ground.origin.offsets_m([stop.position for stop in stops])
    marks_m, along_m, points = sampled(corners, min(STEP_M, ground.cell_m))
    return along_m, points, np.interp(along_m, marks_m, [stop.altitude_m or 0.0 for stop in stops])


def measured(plan: Plan, source: TerrainSource | None) -> Plan:
    """Return a plan over terrain with its source, its least clearance and the height for a return.

    That height keeps the plan's least height. It also passes a bridge's check, which has only the
    coarser grid of the plan document.
    """
    assert plan.terrain is not None
    ground, clearances_m, returns_m, is_known = plan.terrain.ground, [], [], True
    for route in plan.routes:
        _, points, heights_m = track(route, ground)
        clearances_m.append(float(np.nanmin(heights_m - ground.at(points)[0])))
        returns = returns_from(route, ground)
        returns_m += [
            least_return_m(returns, plan.flight.altitude_m),
            least_return_m(returns_from(route, ground.coarse), LEAST_CLEARANCE_M + _SPARE_M),
        ]
        is_known &= returns.is_known
    terrain = replace(
        plan.terrain,
        least_clearance_m=min(clearances_m),
        return_altitude_m=max(returns_m),
        source=source,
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

"""Turns a plan into the plain values that the page draws.

A place is a latitude and a longitude. Longitudes run on past 180 degrees from the server, so that a
site on the antimeridian stays in one piece.
"""

import base64
import io
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np

from aoi_planner.core.geodesy import Position, wrapped_lon
from aoi_planner.model.ground import Ground
from aoi_planner.model.overdue import overdue_without_a_limit_s
from aoi_planner.model.plan import Plan
from aoi_planner.model.route import Route
from aoi_planner.planning.terrain.clearance import track
from aoi_planner.plots.palette import colour_of

View = dict[str, Any]

_PROFILE_POINTS = 600


def place(position: Position, server: Position) -> list[float]:
    """Return the position as the page takes it."""
    lon = wrapped_lon(position.lon, server.lon)
    return [round(position.lat, 7), round(lon, 7)]


def plan_view(plan: Plan) -> View:
    """Return all that the page shows of a plan."""

    def places(positions: Iterable[Position]) -> list[list[float]]:
        return [place(position, plan.server) for position in positions]

    hazards = [zone for zone in plan.terrain.hazards if not zone.inclusion] if plan.terrain else []
    devices: list[View] = [
        {
            "id": stop.id,
            "at": place(stop.device_position, plan.server),
            "vehicle": route.vehicle,
            "predicted_s": stop.max_age_s,
            "limit_s": stop.age_limit_s,
            "is_over_its_limit": stop.misses_its_limit,
        }
        for route in plan.routes
        for stop in route.devices
    ]
    for name, reason in plan.unserved.items():
        at = plan.unserved_at.get(name)
        devices.append({"id": name, "at": at and place(at, plan.server), "reason": reason})
    routes = [
        {
            "vehicle": route.vehicle,
            "colour": colour_of(plan, number),
            "line": places(stop.position for stop in (*route.stops, route.stops[0])),
            "cycle_s": route.cycle_s,
            "altitude_m": plan.least_height_m(route),
            "profile": plan.terrain and _profile(plan, route, plan.terrain.ground),
        }
        for number, route in enumerate(plan.routes)
    ]
    return {
        "id": plan.id,
        "mai_s": plan.mai_s,
        "overdue_s": overdue_without_a_limit_s(plan),
        "limits": plan.limits_verdict,
        "speed_mps": plan.flight.speed_mps,
        "server": place(plan.server, plan.server),
        "devices": devices,
        "routes": routes,
        "ranges": [[place(device.position, plan.server), device.range_m] for device in plan.ranged],
        "zones": [
            {"name": zone.name, "is_boundary": zone.inclusion, "outline": places(zone.outline)}
            for zone in (*plan.zones, *hazards)
        ],
        "relief": plan.terrain and _relief(plan.terrain.ground),
        "notes": [*plan.limit_notes, *plan.warnings, *plan.zone_notes],
    }


def _profile(plan: Plan, route: Route, ground: Ground) -> list[list[float | None]]:
    """Return the kilometres along a cycle, and the ground, the route and the ceiling at each."""
    along_m, points, heights_m = track(route, ground)
    high_m, low_m = ground.at(points)
    rows = np.array([along_m / 1000, high_m, heights_m, low_m + plan.flight.ceiling_m], float)
    rows = rows[:, :: 1 + len(along_m) // _PROFILE_POINTS].round(3)
    return [[None if np.isnan(value) else value for value in row] for row in rows.tolist()]


@lru_cache(maxsize=1)
def _relief(ground: Ground) -> View:
    """Return the shaded relief as the address of a picture, and its corners."""
    from matplotlib.image import imsave

    from aoi_planner.plots.terrain_drawing import SHADING, shaded

    shade, (west, east, south, north) = shaded(ground)
    imsave(stream := io.BytesIO(), shade, format="png", **SHADING)
    origin = ground.origin
    corners = [
        [origin.moved(0, north_m).lat, place(origin.moved(east_m, 0), origin)[1]]
        for east_m, north_m in ((west, south), (east, north))
    ]
    picture = f"data:image/png;base64,{base64.b64encode(stream.getvalue()).decode()}"
    return {"picture": picture, "corners": corners}

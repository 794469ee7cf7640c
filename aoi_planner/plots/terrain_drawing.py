"""Draws the terrain: shaded relief under a map, and the height profile of a cycle."""

from typing import Any

import numpy as np
from matplotlib.colors import LightSource

from aoi_planner.core.arrays import Floats
from aoi_planner.model.ground import Ground
from aoi_planner.model.plan import Plan
from aoi_planner.planning.terrain.clearance import track
from aoi_planner.plots.drawing import literal
from aoi_planner.plots.palette import NO_FLY, colour_of

SHADING: Any = {"cmap": "gray", "vmin": -0.6, "vmax": 0.85, "origin": "lower"}
"""How matplotlib is to show what `shaded` returns."""
_PIXELS = 900  # The relief has at most about this many on a side.
_EARTH = "#b9a58a"


def draw_relief(plot: Any, ground: Ground) -> None:
    """Shade a map with the ground's origin. Unknown ground is blank."""
    shade, extent_m = shaded(ground)
    plot.imshow(shade, extent=extent_m, aspect="auto", zorder=0, **SHADING)


def shaded(ground: Ground) -> tuple[Floats, tuple[float, float, float, float]]:
    """Return the ground's brightness under a light from the north-west, and the picture's edges.

    Those are its west, east, south and north, in metres from the origin.
    """
    step = max(1, max(ground.high_m.shape) // _PIXELS)
    heights_m = ((ground.high_m + ground.low_m) / 2)[::step, ::step]
    south_m, west_m = np.gradient(heights_m, step * ground.cell_m)
    light = LightSource(315, 45).direction
    shade = (light[2] - west_m * light[0] - south_m * light[1]) / np.sqrt(
        1 + west_m**2 + south_m**2
    )
    (west, south), (east, north) = ground.corner_m, ground.corner_m + ground.size_m
    return shade, (west, east, south, north)


def draw_profile(plot: Any, plan: Plan, ground: Ground) -> None:
    """Draw the first route's cycle from the side, between the ground and the ceiling."""
    route = plan.routes[0]
    along_m, points, heights_m = track(route, ground)
    high_m, low_m = ground.at(points)
    along_km, bottom_m = along_m / 1000, np.nanmin(low_m) - 20
    plot.fill_between(along_km, bottom_m, high_m, color=_EARTH, linewidth=0, label="Ground")
    plot.plot(along_km, low_m + plan.flight.ceiling_m, color=NO_FLY, linewidth=0.6, label="Ceiling")
    plot.plot(along_km, heights_m, color=colour_of(plan, 0), linewidth=1.1)
    legs_m = [
        a.position.distance_m(b.position) for a, b in zip(route.stops, route.flown, strict=True)
    ]
    for stop, at_m in zip(route.stops, np.cumsum([0.0, *legs_m]), strict=False):
        if stop.kind != "via":
            marker = "s" if stop.kind == "server" else "o"
            plot.plot(at_m / 1000, stop.altitude_m, marker, color="black", markersize=2.5)
    plot.set(xlim=(0, along_km[-1]), ylim=(bottom_m, None))
    whose = f" of {literal(route.vehicle)}" if plan.routes[1:] else ""
    plot.set(xlabel=f"Along the cycle{whose}, km", ylabel="Above the server, m")

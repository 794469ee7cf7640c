"""Planning 200 devices among 30 zones, and again after one move.

The peers are the same site without zones, and for the move the first plan.
"""

import cmath
import math
import random
from dataclasses import replace

import numpy as np

from aoi_planner.model.site import Site
from aoi_planner.model.zones import Fence, Zone
from aoi_planner.planning.planner import make_plan
from aoi_planner.planning.settings import PlanSettings
from aoi_planner.reproduction.scenarios import LAYOUTS
from common import header, positions, row, timed, warm_up

SETTINGS = PlanSettings()


def zones_among(server, devices, noise):
    """Circles and polygons of up to 8 corners, near devices but clear of them."""
    zones, places = [], [server, *devices.values()]
    while len(zones) < 30:
        centre = noise.choice(places).moved(noise.uniform(-700, 700), noise.uniform(-700, 700))
        size_m, sides = noise.uniform(60, 400), noise.randrange(3, 9)
        offsets = (
            cmath.rect(noise.uniform(0.4, 1) * size_m, math.tau * k / sides) for k in range(sides)
        )
        zone = Zone("z", tuple(centre.moved(offset.real, offset.imag) for offset in offsets))
        zone = zone if len(zones) % 3 else Zone("z", (centre,), size_m)
        fence = Fence([zone], server)
        if not any(fence.too_near(place, 3 * SETTINGS.margin_m) for place in places):
            zones.append(zone)
    return tuple(zones)


def measure(layout, seed):
    devices = positions(layout, 200, seed)
    server = devices.pop("server")
    site = Site(server, devices, zones=zones_among(server, devices, random.Random(seed)))
    plan, first_s = timed(make_plan, site, SETTINGS)
    free, free_s = timed(make_plan, replace(site, zones=()), SETTINGS)
    site = replace(site, devices=devices | {"d7": devices["d7"].moved(12, 12)})
    again_s = timed(make_plan, site, SETTINGS, earlier=plan)[1]
    corners = sum(stop.kind == "via" for stop in plan.routes[0].stops)
    return first_s, first_s / free_s, again_s, again_s / first_s, corners, plan.mai_s / free.mai_s


warm_up()
header(
    *("Layout", "Mean, s", "Over no zones", "After a move, s", "Over the first plan"),
    *("Corners flown", "MAI over no zones", "Slowest, s"),
)
for layout in LAYOUTS:
    runs = np.array([measure(layout, seed) for seed in range(5)])
    row(layout, *(f"{value:.2f}" for value in (*runs.mean(axis=0), runs[:, 0].max())))

"""The MAI over terrain, beside two simpler ways to fly the same site, and the time to plan.

    python benchmarks/terrain.py [RASTER DEVICES LAT,LON]...

Without arguments it draws five sites of 30 devices among hills. The first peer is the order for
level ground, lifted onto the same terrain along straight legs. The second flies that order at one
height that clears the whole site. It ignores the ceiling, and does not come down to the devices.
"""

import random
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import rasterio

from aoi_planner import Position, Site, read_site
from aoi_planner.core.geodesy import parse_position
from aoi_planner.formats.terrain_file import with_terrain
from aoi_planner.model.cycle_ages import CYCLES, worst_ages_s
from aoi_planner.model.route import timed as with_times
from aoi_planner.model.separation import Layer
from aoi_planner.planning.planner import make_plan
from aoi_planner.planning.settings import PlanSettings
from aoi_planner.planning.terrain.band import ROOMS_M, Band
from common import header, row, timed, warm_up

SERVER = Position(47.4, 8.5)
SETTINGS = PlanSettings(skip_unreachable=True)


def drawn_site(folder, seed):
    noise, (x, y) = random.Random(seed), np.meshgrid(*[np.arange(-2985, 3000, 30.0)] * 2)
    ground = 500 + sum(
        noise.uniform(100, 300)
        * np.exp(
            -((x - noise.uniform(-2e3, 2e3)) ** 2 + (y - noise.uniform(-2e3, 2e3)) ** 2)
            / noise.uniform(300, 600) ** 2
        )
        for _ in range(14)
    )
    crs = f"+proj=aeqd +lat_0={SERVER.lat} +lon_0={SERVER.lon} +datum=WGS84"
    about = {"width": 200, "height": 200, "count": 1, "dtype": "float32", "crs": crs}
    path = folder / f"{seed}.tif"
    with rasterio.open(
        path, "w", transform=rasterio.Affine(30, 0, -3000, 0, -30, 3000), **about
    ) as file:
        file.write(ground[::-1].astype("float32"), 1)
    places = [SERVER.moved(*(noise.uniform(-2e3, 2e3) for _ in "xy")) for _ in range(30)]
    return with_terrain(Site(SERVER, {f"d{k}": at for k, at in enumerate(places)}), [path])


def lifted_mai_s(level, ground):
    """The MAI of a level plan's order, with the quickest heights along each straight leg."""
    band, route, stops = Band(ground, SETTINGS.flight, Layer()), level.routes[0], []
    for stop, after in zip(route.stops, route.flown, strict=True):
        ends = [stop.position, after.position]
        heights_m = [band.height_m(end) for end in ends]
        profiles = [band.profile(ground.origin.offsets_m(ends), *heights_m, it) for it in ROOMS_M]
        quickest = min(profiles, key=lambda it: band.times_s(it)[0])
        stops += [replace(stop, altitude_m=heights_m[0]), *band.vias(quickest)]
    route = with_times(replace(route, stops=tuple(stops)), SETTINGS.flight)
    visits = (
        (stop.id, cycle * route.cycle_s + stop.arrival_s + stop.hold_s)
        for cycle in range(CYCLES)
        for stop in route.stops
        if stop.id
    )
    return max(worst_ages_s(visits).values())


def compare(name, site):
    plan, plan_s = timed(make_plan, site, SETTINGS)
    served = {stop.id: stop.position for stop in plan.devices}
    level = make_plan(replace(site, devices=served, terrain=None), SETTINGS)
    lifted_s, ground = lifted_mai_s(level, plan.terrain.ground), plan.terrain.ground
    first, place = next(iter(served.items()))
    moved = replace(site, devices={**site.devices, first: place.towards(site.server, 0.3)})
    _, replan_s = timed(make_plan, moved, SETTINGS, earlier=plan)
    ratios = (f"{plan.mai_s / peer_s:.3f}" for peer_s in (lifted_s, level.mai_s))
    height = f"{ground.relief_m[1] + SETTINGS.altitude_m:.0f}"
    row(
        name,
        len(served),
        f"{plan.mai_s:.0f}",
        *ratios,
        height,
        len(plan.routes[0].stops),
        f"{plan_s:.1f}",
        f"{replan_s:.2f}",
    )


def main(arguments):
    warm_up()
    names = "Devices", "MAI, s", "Over lifted", "Over one height", "That height, m", "Waypoints"
    with tempfile.TemporaryDirectory() as folder:
        make_plan(drawn_site(Path(folder), 99), SETTINGS)  # This loads the libraries.
        header("Site", *names, "Plan, s", "Replan, s")
        for seed in range(5):
            compare(f"Drawn {seed}", drawn_site(Path(folder), seed))
    for raster, devices, place in zip(*(arguments[k::3] for k in range(3)), strict=True):
        server = parse_position(place)
        compare(Path(raster).stem, read_site(devices, (server.lat, server.lon), terrain=raster))


if __name__ == "__main__":
    main(sys.argv[1:])

"""Implements `aoi-planner sim`, which runs one simulated PX4 multicopter."""

import math
from argparse import Namespace
from contextlib import closing, suppress
from dataclasses import replace

from aoi_planner.cli.flags import settings_from
from aoi_planner.core.errors import blaming
from aoi_planner.core.geodesy import parse_position
from aoi_planner.formats.settings import ALL_DRY_M, TerrainSettings
from aoi_planner.formats.terrain_file import TerrainFiles
from aoi_planner.model.site import Site
from aoi_planner.sim.ground import SampledGround
from aoi_planner.sim.runner import Runner
from aoi_planner.sim.settings import SimSettings


def run(arguments: Namespace) -> None:
    """Run the simulator on the given MAVLink connections until it is interrupted."""
    with blaming("--home"):
        home = parse_position(arguments.home)
    urls = arguments.connect or ["udpout:127.0.0.1:14540"]
    settings = settings_from(arguments, SimSettings)
    ground = None
    if arguments.terrain:
        reading = settings_from(arguments, TerrainSettings)
        if math.isnan(reading.water_level_m):  # Only the planner has to assume the worse.
            reading = replace(reading, water_level_m=ALL_DRY_M)
        terrain = TerrainFiles(arguments.terrain, reading, Site(home, {}))
        ground = SampledGround(lambda places: terrain.around(places)[0], home)
        if math.isnan(settings.elevation_m):
            settings = replace(settings, elevation_m=float(terrain.at([home])[0]))
    # An interrupt is this command's normal end.
    with closing(Runner(urls, home, settings, ground)) as runner, suppress(KeyboardInterrupt):
        where, airframe = " and ".join(urls), runner.vehicle.airframe
        print(f"Simulated PX4 at {home} on {where}, {settings.speedup:g}x real time.", flush=True)
        while not airframe.is_wrecked:
            runner.step()
        place = home.moved(airframe.place.real, airframe.place.imag)
        print(f"The vehicle has crashed at {place}, and flies no more.", flush=True)
        while True:
            runner.step()

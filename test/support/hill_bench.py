"""A bench whose vehicle has the made-up hills under it, and plans as a bridge gets them."""

import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path

from aoi_planner.formats.documents.plan_document import dump_plan, parse_plan
from aoi_planner.planning.planner import make_plan
from aoi_planner.planning.settings import PlanSettings
from support.hills import ground_of, site_on, write_raster
from support.sites import SERVER, at
from support.watched import WatchedBench

SITE = {"top": (0, 600), "hollow": (600, 0), "behind": (0, 1000), "flank": (-180, 550)}


@cache
def _site():
    folder = tempfile.TemporaryDirectory()  # It is removed when Python ends.
    return site_on(write_raster(Path(folder.name) / "hills.tif"), {}), folder


def planned(offsets=SITE, earlier=None, held=None, zones=(), **settings):
    devices = {name: at(*offset) for name, offset in offsets.items()}
    site = replace(_site()[0], devices=devices, zones=tuple(zones))
    return parse_plan(
        dump_plan(make_plan(site, PlanSettings(**settings), earlier=earlier, held=held))
    )


class HillBench(WatchedBench):
    """It notes the true height above the ground, apart from the takeoff and the landing."""

    def __init__(self, return_m=200.0, home=SERVER, **options):
        self.rows, self.heights_m = [], []
        super().__init__(home=home, ground=ground_of(home=home), **options)
        self.vehicle.parameters.values["RTL_RETURN_ALT"] = return_m

    def step(self):
        super().step()
        airframe = self.vehicle.airframe
        assert not airframe.is_wrecked
        if min(abs(self.place), abs(self.place - self.vehicle.home.place)) > 15:
            self.rows.append((self.place, airframe.height_m))
            self.heights_m.append(airframe.height_m - airframe.ground_m)

    def assert_within_the_band(self):
        assert min(self.heights_m) > 29 and max(self.heights_m) < 121

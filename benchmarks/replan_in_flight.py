"""For how long a new plan in flight keeps the bridge from serving its link.

The real client flies the built-in vehicle in memory, while one device after another is moved. Each
call into the client is timed, because the link's thread does nothing else meanwhile. The peer is
the planner's own search for the same move. A device file and a raster as the arguments add a row.
"""

import random
import sys
import time
from dataclasses import replace
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "test"))

from aoi_planner.formats.documents.plan_document import dump_plan, parse_plan
from aoi_planner.model.site import Site
from aoi_planner.planning.planner import make_plan
from aoi_planner.planning.settings import PlanSettings
from common import header, row

MOVES = 16


def timed(function, times_s):
    def call(*arguments):
        began_s = time.thread_time()
        result = function(*arguments)
        times_s.append(time.thread_time() - began_s)
        return result

    return call


def fly(name, site, settings, **options):
    from support.watched import WatchedBench

    draw, calls_s, searches_s = random.Random(0), [], []
    plan = make_plan(site, settings)
    bench = WatchedBench({"px4_version": "main"}, home=site.server, **options)
    if plan.terrain:
        bench.vehicle.parameters.values["RTL_RETURN_ALT"] = plan.terrain.return_altitude_m + 50
    bench.fly(parse_plan(dump_plan(plan)))
    for method in ("receive", "tick", "offer"):
        setattr(bench.client, method, timed(getattr(bench.client, method), calls_s))
    for _ in range(MOVES):
        bench.run(draw.uniform(20, 40))
        moved = draw.choice(sorted(site.devices))
        position = site.devices[moved].moved(draw.uniform(-60, 60), draw.uniform(-60, 60))
        site = replace(site, devices={**site.devices, moved: position})
        plan = timed(make_plan, searches_s)(site, settings, None, plan)
        bench.client.offer(parse_plan(dump_plan(plan)))
    bench.run(20)
    longest_s, search_s = max(calls_s), sum(searches_s) / MOVES
    row(name, bench.uploads - 1, f"{longest_s:.3f}", f"{longest_s / search_s:.2f}")


def among_circles(seed):
    from support.sites import SERVER, at, circle

    draw = random.Random(seed)
    places = [(draw.uniform(-700, 700), draw.uniform(-700, 700)) for _ in range(130)]
    zones = [circle(*place, 12, f"z{k}") for k, place in enumerate(places[30:])]
    zones = [zone for zone in zones if zone.points[0].distance_m(SERVER) > 40]
    devices = {f"d{k}": at(*place) for k, place in enumerate(places[:30])}
    return Site(SERVER, devices, zones=tuple(zones))


def main():
    from aoi_planner.api import read_site

    settings = PlanSettings(skip_unreachable=True)
    header("Site", "Uploads", "Longest call, s", "Over the planner's search")
    for seed in range(3):
        fly(f"30 devices among 100 circles, {seed}", among_circles(seed), settings)
    if sys.argv[1:]:
        site = read_site(sys.argv[1], terrain=sys.argv[2])
        fly(Path(sys.argv[1]).stem, site, settings)


if __name__ == "__main__":
    main()

"""The MAI with radio ranges, beside flying over each device and beside published records.

    python benchmarks/ranges.py [SITES.json] [INSTANCE.txt=RECORD_MAI]...

Without arguments it draws its own sites. SITES.json lists sites with `points_m`, `reach_m`,
`speed_mps` and `best_known_mai_s`. An instance of the close-enough travelling salesman problem has
a line `x y radius` for each target, after the depot. Both are flown at constant speed without
holds. Beside our MAI, which counts the whole time in range, it gives that of one instant a device.
"""

import json
import random
import statistics
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from aoi_planner import Position, Site
from aoi_planner.planning.planner import make_plan
from aoi_planner.planning.settings import PlanSettings
from common import header, row, timed, warm_up

SERVER = Position(47.4, 8.5)
PAPER = PlanSettings(flight_model="constant-speed", hold_s=0)
EXTENT_M = 10_000  # An instance is scaled to this size.


def site_of(points, reaches_m):
    """The first point is the server. A range is the reach plus the acceptance radius."""
    places = {f"d{k}": SERVER.moved(*(point - points[0])) for k, point in enumerate(points) if k}
    ranges_m = (reaches_m[1:] + PAPER.acceptance_radius_m).tolist()
    return Site(SERVER, places, ranges_m=dict(zip(places, ranges_m, strict=True)))


def one_instant_mai_s(plan):
    """The MAI if each device were heard only at its one point of the route."""
    route, longest_s, delivered_s = plan.routes[0], 0.0, plan.routes[0].cycle_s
    for stop in reversed(route.all_stops):
        delivered_s = stop.arrival_s if stop.kind == "server" else delivered_s
        longest_s = max(longest_s, delivered_s - stop.arrival_s)
    return route.cycle_s + longest_s


def beside_records(cases):
    header("Site", "Devices", "Over the record", "One instant", "Bound over ours", "Time, s")
    ratios = []
    for name, site, settings, record_s in cases:
        plan, time_s = timed(make_plan, site, settings)
        ratios.append((plan.mai_s / record_s, one_instant_mai_s(plan) / record_s))
        shown = (f"{it:.3f}" for it in (*ratios[-1], plan.lower_bound_s / plan.mai_s))
        row(name, len(site.devices), *shown, f"{time_s:.1f}")
    row("Mean", "", *(f"{it:.3f}" for it in np.mean(ratios, axis=0)), "", "")


def listed_sites(path):
    for entry in json.loads(Path(path).read_text()):
        points = np.array(entry["points_m"])
        site = site_of(points, np.full(len(points), entry["reach_m"]))
        settings = replace(PAPER, speed_mps=entry["speed_mps"], time_limit_s=2)
        yield entry["name"], site, settings, entry["best_known_mai_s"]


def instance(argument):
    path, record = argument.split("=")
    table = np.loadtxt(path)
    scale = EXTENT_M / np.ptp(table[:, :2], axis=0).max()
    settings = replace(PAPER, max_loops=1, time_limit_s=10)
    site = site_of(scale * table[:, :2], scale * table[:, 2])
    return Path(path).stem, site, settings, scale * float(record) / PAPER.speed_mps


def drawn_site(count, seed):
    noise = random.Random(seed)
    places = [SERVER.moved(*(noise.uniform(-1e3, 1e3) for _ in "xy")) for _ in range(count)]
    return Site(SERVER, {f"d{k}": at for k, at in enumerate(places)})


def beside_overhead():
    header("Devices", "Over overhead", "Waypoints", "Plan, s", "Slowest replan, s", "Over afresh")
    settings = PlanSettings(range_m=100)
    for count in (20, 50, 200):
        results = []
        for seed in range(5):
            site = drawn_site(count, seed)
            plan, plan_s = timed(make_plan, site, settings)
            moved = replace(site, devices={**site.devices, "d0": drawn_site(1, 99).devices["d0"]})
            replan, replan_s = timed(make_plan, moved, settings, earlier=plan)
            ratios = (
                plan.mai_s / make_plan(site, PlanSettings()).mai_s,
                replan.mai_s / make_plan(moved, settings).mai_s,
            )
            results.append((ratios[0], len(plan.routes[0].stops), plan_s, replan_s, ratios[1]))
        means = [f"{statistics.mean(column):.2f}" for column in zip(*results, strict=True)]
        row(count, *means[:3], f"{max(result[3] for result in results):.2f}", means[4])


def main(arguments):
    warm_up()
    make_plan(drawn_site(5, 0), PlanSettings(range_m=100))  # This loads the kernels.
    for path in (it for it in arguments if it.endswith(".json")):
        beside_records(listed_sites(path))
    if instances := [it for it in arguments if "=" in it]:
        beside_records(map(instance, instances))
    if not arguments:
        beside_overhead()


if __name__ == "__main__":
    main(sys.argv[1:])

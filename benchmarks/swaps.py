"""The peak age while changing route, over the larger of the two MAIs, beside a plain restart.

300 sites of 20 devices in the paper's model. On a steady patrol, at a random moment, one device is
put at a random new place of its layout. The flight is played visit by visit.
"""

import itertools
import random

import numpy as np

from aoi_planner.patrol.ages import AgeMeter
from aoi_planner.patrol.join import best_join, same_target
from aoi_planner.patrol.planning import make_plan
from aoi_planner.patrol.settings import PlanSettings
from aoi_planner.patrol.site import Site
from aoi_planner.sim.scenarios import LAYOUTS, SPEED_MPS
from common import header, positions, row, warm_up


def visits(cycle, start, here, now_s):
    for index in itertools.count(start):
        stop = cycle[index % len(cycle)]
        now_s += here.distance_m(stop.position) / SPEED_MPS
        here = stop.position
        yield index % len(cycle), stop, now_s


def peak_ratio(old, new, moment_s, choose):
    meter, here, left_s = AgeMeter(), old.server, 0.0
    meter.track(stop.id for stop in old.devices)
    before, after = old.routes[0].flown, new.routes[0].flown
    for index, stop, time_s in visits(before, 0, here, 0.0):
        if time_s > moment_s:
            offset = np.array(here.east_north_m(stop.position))
            here = here.moved(*offset * (moment_s - left_s) / (time_s - left_s))
            start = choose(new, here, meter, moment_s, same_target(before, index, after))
            break
        meter.visit(stop.id, time_s)
        here, left_s = stop.position, time_s
    peak_s = 0.0
    for _, stop, time_s in itertools.islice(visits(after, start, here, moment_s), 3 * len(after)):
        meter.visit(stop.id, time_s)
        peak_s = max(peak_s, *(age.peak_s for age in meter.devices.values()))
    return peak_s / max(old.mai_s, new.mai_s)


WAYS = {
    "the best join": best_join,
    "keeping the target": lambda *arguments: arguments[-1],
    "a plain restart": lambda *_: 0,
}

warm_up()
header("Cycle", "Way of changing", "Mean", "95th percentile", "Worst")
for name, max_loops in (("One loop", 1), ("Drop-offs", 0)):
    settings = PlanSettings(
        speed_mps=SPEED_MPS, hold_s=0, flight_model="constant-speed", max_loops=max_loops
    )
    runs = []
    for seed in range(300):
        noise, layout = random.Random(seed), LAYOUTS[seed % 3]
        devices = positions(layout, 20, seed)
        server = devices.pop("server")
        old = make_plan(Site(server, devices), settings)
        moved = noise.choice(sorted(devices))
        devices[moved] = positions(layout, 20, 1000 + seed)[moved]
        new = make_plan(Site(server, devices), settings, earlier=old)
        moment_s = (2 + noise.random()) * old.routes[0].cycle_s
        runs.append([peak_ratio(old, new, moment_s, choose) for choose in WAYS.values()])
    for way, ratios in zip(WAYS, np.transpose(runs), strict=True):
        row(name, way, *(f"{x:.3f}" for x in (ratios.mean(), *np.percentile(ratios, (95, 100)))))

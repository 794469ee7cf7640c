"""The MAI with battery swaps beside PyVRP, and that of a second drone.

    python benchmarks/batteries.py [RASTER DEVICES]...

Without arguments it draws sites on level ground and among hills. Both searches get the true time of
every leg, and the same seconds. PyVRP minimises the flights plus the landings, and each of its
sorties is then turned to its fresher direction if that fits. The whole planner runs too, as a user
runs it: without a time limit, and working out only the legs that it needs. Our search also runs ten
times as long, which shows how much is left to gain.
"""

import itertools
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from terrain import drawn_site

import peers
from aoi_planner import Site, read_site
from aoi_planner.planning.planner import make_plan
from aoi_planner.planning.settings import PlanSettings
from aoi_planner.planning.surroundings import Surroundings
from aoi_planner.reproduction.scenarios import LAYOUTS
from aoi_planner.routing.budget import Budget
from aoi_planner.routing.fleet.problem import FleetProblem, VehicleCapacity
from aoi_planner.routing.fleet.solve import solve_fleet
from common import header, positions, row, timed, warm_up

SECONDS = 2.0
SETTINGS = PlanSettings(endurance_s=1440, swap_time_s=180, skip_unreachable=True)


def true_problem(plan):
    """The plan's stops, with the true time of every leg and half of the hold at each end."""
    route, surroundings = plan.route, Surroundings(plan.server, plan.flight, terrain=plan.terrain)
    stops = [route.stops[0], *route.device_stops]
    halves_s = np.array([stop.hold_s for stop in stops]) / 2
    times = np.zeros((len(stops), len(stops)))
    for a, b in itertools.permutations(range(len(stops)), 2):
        times[a, b] = surroundings.leg(stops[a], stops[b]).time_s + halves_s[a] + halves_s[b]
    sortie_s = plan.flight.endurance_s - plan.airborne_s(route, 0)[0]
    problem = FleetProblem.on_matrix(times, [VehicleCapacity(sortie_s, stops[0].landing_s)], 10_000)
    return replace(problem, credits_s=halves_s - halves_s[0])


def our_mai_s(problem, seconds):
    excess, mai_s, _ = problem.score(solve_fleet(problem, 0, Budget(seconds)))
    assert not excess
    return mai_s


def peer_mai_s(problem):
    (capacity,), times = problem.vehicles, problem.times.between[0]
    loops = peers.py_vrp_sorties(times, capacity.sortie_s, capacity.landing_s, SECONDS)
    turned = [problem.turned(0, loop) for loop in loops]
    turned = [
        old if problem.overload(0, [new]) else new for old, new in zip(loops, turned, strict=True)
    ]
    excess, mai_s, _ = min(problem.score([[[loop] for loop in own]]) for own in (loops, turned))
    assert not excess
    return mai_s


def compare(name, site, settings):
    plan, plan_s = timed(make_plan, site, settings)
    stop = plan.devices[len(plan.devices) // 2]
    moved = replace(
        site, devices={**site.devices, stop.id: stop.position.towards(site.server, 0.1)}
    )
    _, replan_s = timed(make_plan, moved, settings, earlier=plan)
    two = make_plan(site, replace(settings, vehicles=2))
    assert two.unserved.keys() <= plan.unserved.keys()
    problem = true_problem(plan)
    theirs_s = peer_mai_s(problem)
    ours_s = our_mai_s(problem, SECONDS), our_mai_s(problem, 10 * SECONDS), plan.mai_s
    ratios = *(mai_s / theirs_s for mai_s in ours_s), two.mai_s / plan.mai_s
    gap = f"{1 - plan.lower_bound_s / plan.mai_s:.0%}"
    cells = (f"{ratio:.3f}" for ratio in ratios)
    row(
        name,
        len(plan.devices),
        f"{plan.mai_s:.0f}",
        *cells,
        gap,
        f"{plan_s:.1f}",
        f"{replan_s:.2f}",
    )
    return ratios[:3]


def main(arguments):
    warm_up()
    ours = "Search over PyVRP", "Ten times as long", "Planner over PyVRP"
    others = "Two drones over one", "Gap to bound", "Plan, s", "Replan, s"
    header("Site", "Devices", "MAI, s", *ours, *others)
    ratios = [
        compare(Path(devices).stem, read_site(devices, terrain=raster), SETTINGS)
        for raster, devices in zip(arguments[::2], arguments[1::2], strict=True)
    ]
    for layout, count in itertools.product(LAYOUTS, (30, 100)):
        devices = positions(layout, count, 0)
        site = Site(devices.pop("server"), devices)
        # The farthest device takes about two thirds of a battery.
        farthest_m = site.server.distances_m(list(devices.values())).max()
        settings = replace(SETTINGS, endurance_s=round(100 + 0.3 * farthest_m))
        ratios.append(compare(f"Level, {layout}", site, settings))
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(3):
            ratios.append(compare(f"Hills {seed}", drawn_site(Path(folder), seed), SETTINGS))
    row("Mean", "", "", *(f"{mean:.3f}" for mean in np.mean(ratios, 0)), *[""] * len(others))


if __name__ == "__main__":
    main(sys.argv[1:])

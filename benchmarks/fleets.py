"""The largest MAI of a fleet, beside k-means with LKH and OR-Tools' min-max routing.

All plan on the paper's model, and ours always gets its peer's time. OR-Tools runs twice, from
nothing and from the tours of k-means with LKH, and its better result counts. The peers fly one loop
a drone, so ours is also shown with one loop.
"""

import numpy as np

import aoi_planner
import peers
from aoi_planner.reproduction.scenarios import LAYOUTS, scenario_points_m, straight_times_s
from aoi_planner.routing.budget import Budget
from aoi_planner.routing.fleet.problem import FleetProblem, VehicleCapacity
from aoi_planner.routing.fleet.solve import solve_fleet
from common import header, row, timed, tour_mai, warm_up


def ours(times, drones, seconds, max_loops=10_000):
    problem = FleetProblem.on_matrix(times, [VehicleCapacity()] * drones, max_loops)
    score = problem.score(solve_fleet(problem, 0, Budget(seconds)))
    assert not score.excess
    return score.mai_s


def worst(times, tours):
    assert sorted(node for tour in tours for node in tour[1:]) == list(range(1, len(times)))
    return max(tour_mai(times[np.ix_(t, t)], range(len(t))) for t in tours if t[1:])


def compare(layout, devices, drones, seconds, seed):
    points = scenario_points_m(layout, devices, seed)
    times = straight_times_s(points)
    tours, quick_s = timed(peers.k_means_and_lkh, points, times, drones)
    tries = (peers.or_tools_fleet(times, drones, seconds, start) for start in (None, tours))
    rivals = (quick_s, worst(times, tours)), (seconds, min(worst(times, t) for t in tries if t))
    ratios = [ours(times, drones, s, loops) / mai_s for s, mai_s in rivals for loops in (1000, 1)]
    return quick_s, *ratios


warm_up()
header("Three drones, 50 devices, grid, 2 s", "Mean", "Worst")
sites = [straight_times_s(scenario_points_m("grid", 50, seed)) for seed in range(10)]
fleet_s = np.array([ours(times, 3, 2.0) for times in sites])
for name, loops in (("one drone with drop-offs", None), ("one drone in one loop", 1)):
    alone_s = [aoi_planner.solve(times, max_loops=loops, time_limit_s=2).mai_s for times in sites]
    row(f"Over {name}", f"{np.mean(fleet_s / alone_s):.3f}", f"{np.max(fleet_s / alone_s):.3f}")

header(
    *("Layout", "Devices, drones", "k-means with LKH, s", "MAI over theirs", "With one loop"),
    *("OR-Tools, s", "MAI over theirs", "With one loop", "Worst site of all"),
)
for devices, drones, seconds, count in ((50, 3, 1, 4), (200, 5, 2, 3), (1000, 10, 5, 2)):
    for layout in LAYOUTS:
        runs = np.array([compare(layout, devices, drones, seconds, seed) for seed in range(count)])
        cells = [f"{value:.3f}" for value in (*runs.mean(axis=0), runs[:, 1:].max())]
        row(layout, f"{devices}, {drones}", *cells[:3], seconds, *cells[3:])

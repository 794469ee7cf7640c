"""auto with one loop beside the fastest tour solvers, in equal time. Ratios are ours/theirs."""

import numpy as np

import peers
from aoi_planner import solve
from aoi_planner.reproduction.scenarios import LAYOUTS, scenario
from common import header, row, timed, tour_mai, warm_up

warm_up()
header("Scenarios", "LKH's time, s", "Time", "MAI over LKH", "Over LKH on the split graph")
for devices in (100, 200):
    for layout in LAYOUTS:
        runs = []
        for seed in range(20):
            times = scenario(layout, devices, seed)
            tour, limit_s = peers.lkh(times)
            ours, ours_s = timed(solve, times, max_loops=1, time_limit_s=limit_s)
            split_s = tour_mai(times, peers.lkh_on_split_graph(times)[0])
            runs.append((limit_s, ours_s, ours.mai_s, tour_mai(times, tour), split_s))
        limit_s, ours_s, ours, *theirs = np.mean(runs, axis=0)
        ratios = (f"{ours / mai_s:.4f}" for mai_s in theirs)
        row(f"{devices} {layout}", f"{limit_s:.3f}", f"{ours_s / limit_s:.2f}", *ratios)

header("1,000 devices, 1 s", "MAI over fast-tsp", "Over OR-Tools", "Over PyVRP", "Gap to bound")
for layout in LAYOUTS:
    runs = []
    for seed in range(10):
        times = scenario(layout, 1000, seed)
        ours = solve(times, max_loops=1, time_limit_s=1)
        tours = (peer(times, 1) for peer in (peers.fast_tsp, peers.or_tools, peers.py_vrp))
        runs.append((ours.mai_s, ours.lower_bound_s, *(tour_mai(times, tour) for tour in tours)))
    ours, bound_s, *theirs = np.mean(runs, axis=0)
    row(layout, *(f"{ours / mai_s:.4f}" for mai_s in theirs), f"{1 - bound_s / ours:.1%}")

"""enforced beside its plain form on networkx. Their Euler walks differ, and so their MAIs."""

import numpy as np

import peers
from aoi_planner import solve
from aoi_planner.reproduction.scenarios import LAYOUTS, scenario
from common import header, row, timed, warm_up

warm_up()
header("Scenarios", "Mean, ms", "networkx, ms", "Times faster", "MAI over networkx's")
for devices, count in ((20, 30), (100, 3)):
    for layout in LAYOUTS:
        runs = []
        for seed in range(count):
            times = scenario(layout, devices, seed)
            ours, ours_s = timed(solve, times, "enforced")
            runs.append((ours.mai_s, ours_s, *timed(peers.plain_enforced, times)))
        ours, ours_s, theirs, peer_s = np.mean(runs, axis=0)
        figures = (f"{1000 * ours_s:.1f}", f"{1000 * peer_s:.0f}", f"{peer_s / ours_s:.0f}")
        row(f"{devices} {layout}", *figures, f"{ours / theirs:.3f}")

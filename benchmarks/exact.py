"""exact beside a plain MILP with subtour cuts, which is stopped after 60 s and counted as that."""

import numpy as np

import peers
from aoi_planner import solve
from aoi_planner.reproduction.scenarios import LAYOUTS, scenario
from common import header, row, timed, warm_up

LIMIT_S = 60

warm_up()
header("Scenarios", "Proven", "Mean, s", "Slowest, s", "MILP proven", "MILP mean, s", "Ratio")
for devices, count in ((23, 30), (100, 10), (200, 3)):
    for layout in LAYOUTS:
        runs = []
        for seed in range(count):
            times = scenario(layout, devices, seed)
            ours, ours_s = timed(solve, times, "exact")
            optimum, peer_s = timed(peers.plain_milp, times, LIMIT_S)
            assert optimum is None or ours.lower_bound_s <= optimum * (1 + 1e-9)
            runs.append((ours.proven_optimal, ours_s, optimum is not None, peer_s))
        proven, ours_s, peer_proven, peer_s = np.array(runs).T
        row(
            f"{devices} {layout}",
            f"{proven.sum():.0f} of {count}",
            f"{ours_s.mean():.3f}",
            f"{ours_s.max():.3f}",
            f"{peer_proven.sum():.0f}",
            f"{peer_s.mean():.2f}",
            f"{ours_s.mean() / peer_s.mean():.3f}",
        )

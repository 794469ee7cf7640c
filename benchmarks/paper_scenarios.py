"""The paper's 600 scenarios with one loop: auto's proofs, checked by a plain MILP."""

import numpy as np

import peers
from aoi_planner import solve
from aoi_planner.reproduction.experiment import SETUPS
from aoi_planner.reproduction.scenarios import scenario
from common import header, row, timed, warm_up

warm_up()
header("Scenarios", "Optimal", "Proven", "Median, ms", "Slowest, ms", "MILP median, ms", "Ratio")
for devices, layout in SETUPS:
    runs = []
    for seed in range(100):
        times = scenario(layout, devices, seed)
        ours, ours_s = timed(solve, times, max_loops=1)
        optimum, peer_s = timed(peers.plain_milp, times, 60)
        runs.append((ours.mai_s <= optimum * (1 + 1e-9), ours.proven_optimal, ours_s, peer_s))
    optimal, proven, ours_ms, peer_ms = np.array(runs).T * [[1], [1], [1000], [1000]]
    row(
        f"{devices} {layout}",
        f"{optimal.sum():.0f}",
        f"{proven.sum():.0f}",
        f"{np.median(ours_ms):.2f}",
        f"{ours_ms.max():.1f}",
        f"{np.median(peer_ms):.1f}",
        f"{np.median(ours_ms) / np.median(peer_ms):.3f}",
    )

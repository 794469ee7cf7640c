"""auto with drop-offs, 0.5 s each, beside the best known cycles of plain annealing."""

import json
from itertools import groupby
from pathlib import Path

import numpy as np

from aoi_planner import solve
from aoi_planner.reproduction.scenarios import straight_times_s
from common import header, row, warm_up

warm_up()
known = json.loads((Path(__file__).parents[1] / "test/data/scenarios.json").read_text())
header(
    "Scenarios", "Over best known: mean", "Worst", "Over one loop: mean", "Worst", "Gap to bound"
)
everything = []
for name, group in groupby(known, key=lambda entry: entry["name"].rpartition("-")[0]):
    runs = []
    for entry in group:
        ours = solve(straight_times_s(np.array(entry["points_m"])), time_limit_s=0.5)
        rivals = (entry["drop_off_mai_s"], entry["single_loop_optimum_s"])
        runs.append(
            [*(ours.mai_s / rival for rival in rivals), 1 - ours.lower_bound_s / ours.mai_s]
        )
    everything += runs
    mean, worst = np.mean(runs, axis=0), np.max(runs, axis=0)
    row(name, *(f"{x:.4f}" for x in (mean[0], worst[0], mean[1], worst[1])), f"{mean[2]:.1%}")
print(f"\nAll {len(everything)}: {np.mean(everything, axis=0)[0]:.5f} of the best known.")

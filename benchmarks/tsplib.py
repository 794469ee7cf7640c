"""tsp for 10 s on TSPLIB files, beside fast-tsp. Give the folder that holds them."""

import sys
from pathlib import Path

import fast_tsp
import numpy as np

from aoi_planner import solve
from aoi_planner.routing.objective import leg_times
from common import header, row, timed, warm_up

OPTIMA = {
    "eil51": 426,
    "kroA100": 21282,
    "kroA200": 29368,
    "pcb442": 50778,
    "pr1002": 259045,
    "pr2392": 378032,
}

if len(sys.argv) != 2:
    sys.exit(__doc__)
warm_up()
header("File", "Over the optimum", "Time, s", "fast-tsp over the optimum")
for name, optimum in OPTIMA.items():
    text = Path(sys.argv[1], f"{name}.tsp").read_text().partition("NODE_COORD_SECTION")[2]
    points = np.array(text.replace("EOF", "").split(), dtype=float).reshape(-1, 3)[:, 1:]
    # Some files list their nodes in the optimal order.
    points = np.random.default_rng(0).permutation(points)
    costs = np.floor(np.linalg.norm(points[:, None] - points, axis=2) + 0.5)
    ours, seconds = timed(solve, costs, "tsp", time_limit_s=10)
    theirs = fast_tsp.find_tour(costs.astype(int).tolist(), 10)
    excess = [f"{sum(leg_times(costs, tour)) / optimum - 1:.3%}" for tour in (ours.order, theirs)]
    row(name, excess[0], f"{seconds:.1f}", excess[1])

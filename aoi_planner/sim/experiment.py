"""The paper's experiment, run again on scenarios of our own drawing."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from aoi_planner.routing.arrays import Floats
from aoi_planner.routing.optional import optional_module
from aoi_planner.routing.solve import solve
from aoi_planner.sim.scenarios import LAYOUTS, scenario

SETUPS = [(devices, layout) for devices in (8, 20) for layout in LAYOUTS]
LKH = "LKH" if optional_module("elkai") else "tsp"
"""Without the `lkh` extra, our own tour search stands in for it."""
ONE_LOOP = "auto, one loop"

_RUNS = {
    "exact": ("exact", 1),
    "Greedy": ("greedy", 1),
    "SRTT": ("srtt", 1),
    "Enforced": ("enforced", 1),
    LKH: (LKH.lower(), 1),
    ONE_LOOP: ("auto", 1),
    "auto": ("auto", None),
}

# Tables I and II of arXiv 2505.14968, in the order of SETUPS.
PAPER_MEANS = {
    "Greedy": (1.141, 1.116, 1.157, 1.194, 1.181, 1.198),
    "SRTT": (1.075, 1.034, 1.059, 1.093, 1.076, 1.076),
    "Enforced": (1.030, 1.013, 1.024, 1.052, 1.043, 1.042),
    LKH: (1.011, 1.008, 1.008, 1.009, 1.010, 1.004),
}
PAPER_OPTIMAL = {
    "Enforced": (37, 53, 45, 2, 5, 6),
    LKH: (49, 50, 78, 28, 48, 78),
    "Hybrid": (66, 74, 86, 30, 50, 78),
}


@dataclass(frozen=True)
class Results:
    """For each approach, one value a scenario."""

    ratios: dict[str, Floats]
    """The MAI over the proven single-loop optimum."""
    seconds: dict[str, Floats]


def run_setup(devices: int, layout: str, scenarios: int, on_each: Callable[[], object]) -> Results:
    mais = {name: np.zeros(scenarios) for name in _RUNS}
    seconds = {name: np.zeros(scenarios) for name in _RUNS}
    for seed in range(scenarios):
        times = scenario(layout, devices, seed)
        for name, (algorithm, max_loops) in _RUNS.items():
            began_s = time.perf_counter()
            mais[name][seed] = solve(times, algorithm, max_loops).mai_s
            seconds[name][seed] = time.perf_counter() - began_s
        on_each()
    mais["Hybrid"] = np.minimum(mais["Enforced"], mais[LKH])
    seconds["Hybrid"] = seconds["Enforced"] + seconds[LKH]
    return Results({name: values / mais["exact"] for name, values in mais.items()}, seconds)

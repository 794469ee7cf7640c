"""Runs the paper's experiment again, on random scenarios of our own.

Every algorithm solves the same scenarios, and each MAI is divided by that of the optimal single
loop. The paper's published figures are kept here so that they can be shown beside ours.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from aoi_planner.core.arrays import Floats
from aoi_planner.core.optional import optional_module
from aoi_planner.reproduction.scenarios import LAYOUTS, scenario
from aoi_planner.routing.solve import solve

SETUPS = [(devices, layout) for devices in (8, 20) for layout in LAYOUTS]
"""The paper's six setups, each a number of devices and a layout."""
LKH = "LKH" if optional_module("elkai") else "tsp"
"""The name of the LKH run. Without the `lkh` extra, our own tour search stands in for it."""
ONE_LOOP = "auto, one loop"

# For each name in the results: the algorithm and the `max_loops` that are passed to `solve`.
_RUNS = {
    "exact": ("exact", 1),
    "Greedy": ("greedy", 1),
    "SRTT": ("srtt", 1),
    "Enforced": ("enforced", 1),
    LKH: (LKH.lower(), 1),
    ONE_LOOP: ("auto", 1),
    "auto": ("auto", None),
}

# Tables I and II of arXiv 2505.14968, in the order of SETUPS. The first has the mean ratio of the
# MAI to the optimum, and the second the percentage of scenarios that were solved optimally.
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
    """Holds the results of one setup: for each algorithm, an array with a value per scenario."""

    ratios: dict[str, Floats]
    """The MAI divided by the proven single-loop optimum."""
    seconds: dict[str, Floats]
    """The time that it took to find the route."""


def run_setup(devices: int, layout: str, scenarios: int, on_each: Callable[[], object]) -> Results:
    """Solve this many scenarios with every algorithm, and call `on_each` after each scenario.

    Hybrid is not run by itself: it takes the better MAI of Enforced and LKH, and the sum of their
    times.
    """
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

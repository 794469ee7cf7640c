"""Implements the paper's LKH baseline, by calling the real LKH-3 through the package elkai.

LKH shortens the plain round trip and knows nothing of the MAI. Its tour is then flown with the
longer server leg first.
"""

import numpy as np

from aoi_planner.core.arrays import Floats
from aoi_planner.core.optional import how_to_install, optional_module
from aoi_planner.routing.errors import RoutingError
from aoi_planner.routing.objective import better_direction

# The times are scaled so that this is the largest. LKH works in 32-bit integers and multiplies each
# cost by 100.
_LARGEST_COST = 1_000_000


def lkh(times: Floats) -> list[int]:
    """Return the tour of one run of LKH. The run holds the GIL and cannot be interrupted."""
    elkai = optional_module("elkai")
    if elkai is None:
        raise RoutingError(
            "lkh needs the optional package elkai (non-commercial use only): "
            f"use tsp, or run {how_to_install('elkai')}"
        )
    if len(times) <= 3 or not times.any():
        return better_direction(times, range(len(times)))
    costs = np.triu(np.rint(times * (_LARGEST_COST / times.max())).astype(int), 1)
    tour = elkai.DistanceMatrix((costs + costs.T).tolist()).solve_tsp(runs=1)
    return better_direction(times, tour[:-1])

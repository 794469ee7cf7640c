"""The paper's LKH baseline: the real LKH-3 on the round trip, through elkai."""

import numpy as np

from aoi_planner.routing.arrays import Floats
from aoi_planner.routing.errors import RoutingError
from aoi_planner.routing.objective import better_direction
from aoi_planner.routing.optional import optional_module

# LKH works in 32-bit integers and multiplies each cost by 100.
_LARGEST_COST = 1_000_000


def lkh(times: Floats) -> list[int]:
    """One run of LKH. It holds the GIL and cannot be interrupted."""
    elkai = optional_module("elkai")
    if elkai is None:
        raise RoutingError(
            "lkh needs the optional package elkai (non-commercial use only): "
            "pip install elkai, or use tsp"
        )
    if len(times) <= 3 or not times.any():
        return better_direction(times, range(len(times)))
    costs = np.triu(np.rint(times * (_LARGEST_COST / times.max())).astype(int), 1)
    tour = elkai.DistanceMatrix((costs + costs.T).tolist()).solve_tsp(runs=1)
    return better_direction(times, tour[:-1])

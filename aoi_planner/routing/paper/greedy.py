"""The paper's Greedy baseline."""

import numpy as np

from aoi_planner.routing.arrays import Floats


def nearest_neighbour(times: Floats) -> list[int]:
    """Always fly to the nearest device not yet visited. As in the paper, never reversed."""
    barred = np.zeros(len(times))
    order = [0]
    for _ in range(len(times) - 1):
        barred[order[-1]] = np.inf
        order.append(int((times[order[-1]] + barred).argmin()))
    return order

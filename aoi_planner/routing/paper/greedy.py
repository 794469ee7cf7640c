"""Implements the paper's Greedy baseline, which is the nearest-neighbour heuristic.

Its tour is quick to build, so the other searches also start from it when there is no warm start.
"""

import numpy as np

from aoi_planner.core.arrays import Floats


def nearest_neighbour(times: Floats) -> list[int]:
    """Return the tour that always goes on to the nearest device not yet visited.

    As in the paper, the tour is never reversed, even if that would lower its MAI.
    """
    barred = np.zeros(len(times))
    order = [0]
    for _ in range(len(times) - 1):
        barred[order[-1]] = np.inf
        order.append(int((times[order[-1]] + barred).argmin()))
    return order

"""Finds an exact minimum-weight perfect matching, by Edmonds' blossom algorithm.

Christofides' guarantee needs an exact matching. The libraries find matchings of maximum weight, so
each time is turned into a positive integer weight that is higher for a shorter edge.
"""

import numpy as np

from aoi_planner.core.arrays import Floats
from aoi_planner.core.optional import optional_module

_RESOLUTION = 2.0**50  # This scale makes the integer weights about as fine as the times themselves.


def least_matching(times: Floats, nodes: list[int]) -> list[tuple[int, int]]:
    """Return the pairs, of an even number of nodes, whose times have the least sum."""
    costs = times[np.ix_(nodes, nodes)]
    gains = np.rint((2 - costs / (costs.max() or 1.0)) * _RESOLUTION)
    np.fill_diagonal(gains, 0.0)
    # rustworkx has no rosdep key. networkx finds the same matching, far more slowly.
    if rustworkx := optional_module("rustworkx"):
        graph = rustworkx.PyGraph.from_adjacency_matrix(gains)
        pairs = rustworkx.max_weight_matching(graph, max_cardinality=True, weight_fn=int)
    else:
        import networkx

        whole = networkx.from_numpy_array(gains.astype(np.int64))
        pairs = networkx.max_weight_matching(whole, maxcardinality=True)
    return sorted((nodes[min(pair)], nodes[max(pair)]) for pair in pairs)

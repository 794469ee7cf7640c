"""An exact minimum-weight perfect matching, by Edmonds' blossom algorithm."""

import numpy as np

from aoi_planner.routing.arrays import Floats
from aoi_planner.routing.optional import optional_module

_RESOLUTION = 2.0**50  # Whole-number weights, as fine as the times themselves.


def least_matching(times: Floats, nodes: list[int]) -> list[tuple[int, int]]:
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

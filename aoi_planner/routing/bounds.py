"""Lower bounds on the MAI."""

import networkx as nx
import numpy as np

from aoi_planner.routing.matrix import Floats


def spanning_tree_bound(times: Floats, single_loop: bool) -> float:
    """A cycle is a spanning tree and one more server leg; one loop carries data along a tree."""
    graph = nx.Graph()
    rows, columns = np.triu_indices(len(times), 1)
    graph.add_weighted_edges_from(zip(rows, columns, times[rows, columns], strict=True))
    tree_s = float(nx.minimum_spanning_tree(graph).size(weight="weight"))
    shortest_s = float(times[0, 1:].min())
    return tree_s + shortest_s + (tree_s if single_loop else shortest_s)

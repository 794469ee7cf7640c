"""Builds the minimum spanning tree of the devices, without the server.

Each edge costs its time plus the penalties of its two devices. The lower bounds are built on this
tree, and the tour search ranks its candidate edges by it.
"""

from typing import NamedTuple

import numpy as np

from aoi_planner.core.arrays import Floats, Ints
from aoi_planner.routing.kernel import kernel


class Tree(NamedTuple):
    """Holds a spanning tree, in the order in which its devices joined.

    Entry k is the k-th device to join, its parent, and the cost of the edge between them. Entry 0
    is the root.
    """

    nodes: Ints
    parents: Ints
    weights: Floats


def new_tree(devices: int) -> Tree:
    return Tree(np.zeros(devices, np.int32), np.zeros(devices, np.int32), np.zeros(devices))


@kernel
def span(times: Floats, penalties: Floats, tree: Tree) -> None:
    """Fill `tree` with the minimum spanning tree under these penalties, by Prim's algorithm.

    The devices that have joined stay at the front of the arrays. The others stay behind them, each
    with its cheapest edge into the tree so far.
    """
    nodes, parents, weights = tree
    for k in range(len(nodes)):
        nodes[k], parents[k], weights[k] = k + 1, 1, np.inf
    weights[0] = 0.0
    for joined in range(1, len(nodes)):
        last = nodes[joined - 1]
        row, own = times[last], penalties[last]
        best, least = joined, np.inf
        for k in range(joined, len(nodes)):
            other = np.uint32(nodes[k])
            weight = row[other] + own + penalties[other]
            if weight < weights[k]:
                weights[k], parents[k] = weight, last
            if weights[k] < least:
                best, least = k, weights[k]
        nodes[joined], nodes[best] = nodes[best], nodes[joined]
        parents[joined], parents[best] = parents[best], parents[joined]
        weights[joined], weights[best] = weights[best], weights[joined]

"""Takes the better parts of one tour into another, by partition crossover.

Two good tours share most of their edges and differ in separate patches. A tour that is longer as a
whole may still be shorter in some patches, and those can be taken over one at a time.
"""

import numpy as np

from aoi_planner.core.arrays import Ints
from aoi_planner.routing.tours.split_graph import Graph
from aoi_planner.routing.tours.tour import ring


def _neighbours(tour: Ints) -> Ints:
    """Return each node's two neighbours in the tour, the smaller first."""
    neighbours = np.empty((len(tour), 2), dtype=np.int32)
    neighbours[tour] = np.sort(np.column_stack((np.roll(tour, 1), np.roll(tour, -1))))
    return neighbours


def merged(graph: Graph, best: Ints, other: Ints) -> tuple[list[int], float]:
    """Return `best` with the patches in which `other` is shorter, and the length saved.

    A patch is a connected set of edges that are in only one of the tours. Exchanging it leaves each
    node with two edges, and the exchange is kept only if they still form one ring.
    """
    ours, theirs = _neighbours(best), _neighbours(other)
    differing = np.flatnonzero((ours != theirs).any(axis=1)).tolist()
    edges = {
        node: (set(mine), set(yours))
        for node, mine, yours in zip(
            differing, ours[differing].tolist(), theirs[differing].tolist(), strict=True
        )
    }
    tour: list[int] = best.tolist()
    total = 0.0
    while edges:
        patch, gain = [], 0.0
        waiting = [next(iter(edges))]
        while waiting:
            node = waiting.pop()
            if node in edges:
                mine, yours = edges.pop(node)
                patch.append(node)
                for end in mine ^ yours:
                    gain += graph.cost[node, end] / (2 if end in mine else -2)
                    waiting.append(end)
        if gain > graph.tolerance:
            trial = ours.copy()
            trial[patch] = theirs[patch]
            if len(nodes := ring(trial.tolist())) == len(best):
                ours, tour, total = trial, nodes, total + gain
    return tour, total

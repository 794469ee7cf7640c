"""Builds a first tour with the greedy edge heuristic.

Edges are taken cheapest first, unless one would give a node a third edge or close a ring too early.
With the ascent's penalties in the costs, this is far better than a nearest-neighbour tour.
"""

import numpy as np

from aoi_planner.routing.tours.split_graph import Graph
from aoi_planner.routing.tours.tour import ring

_TRIED = 8  # After the first round, this many edges are tried from each end of a path.


def greedy_edge_tour(graph: Graph) -> list[int]:
    """Return a tour of the split graph in which the server's start and end are neighbours."""
    size = len(graph.cost)
    neighbours: list[list[int]] = [[] for _ in range(size)]
    other_end = list(range(size))

    def join(a: int, b: int) -> None:
        if len(neighbours[a]) < 2 and len(neighbours[b]) < 2 and b not in (a, other_end[a]):
            neighbours[a].append(b)
            neighbours[b].append(a)
            far_a, far_b = other_end[a], other_end[b]
            other_end[far_a], other_end[far_b] = far_b, far_a

    join(0, size - 1)
    for server in (0, size - 1):
        join(server, int(graph.near[server, 0]))
    loose, near = np.arange(size), graph.near
    while True:
        starts, ends = np.repeat(loose, near.shape[1]), near.ravel()
        ranked = np.argsort(graph.cost[starts, ends], kind="stable")
        for a, b in zip(starts[ranked].tolist(), ends[ranked].tolist(), strict=True):
            join(a, b)
        loose = np.array([node for node in range(size) if len(neighbours[node]) < 2])
        if len(loose) == 2:
            neighbours[loose[0]].append(int(loose[1]))
            neighbours[loose[1]].append(int(loose[0]))
            return ring(neighbours)
        # Each end looks at the ends that follow it, so that ties do not all point to the same few.
        shifts = (np.arange(len(loose))[:, None] + np.arange(1, len(loose))) % len(loose)
        costs = graph.cost[loose[:, None], loose[shifts]]
        best = np.argsort(costs, axis=1, kind="stable")[:, :_TRIED]
        near = loose[np.take_along_axis(shifts, best, axis=1)].astype(np.int32)

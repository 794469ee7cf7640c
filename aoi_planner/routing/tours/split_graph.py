"""Builds the split graph, whose shortest round trip is the loop with the least MAI.

The server is split into a start, node 0, and an end, the last node, joined by an edge that no move
removes. In the MAI the first leg counts half as much as the others, so the start's edges are
weighted by 1/2. With a weight of 1 the problem is the plain round trip.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from aoi_planner.core.arrays import Floats, Ints
from aoi_planner.routing.bounds.tree import Tree, new_tree, span
from aoi_planner.routing.kernel import helper, kernel
from aoi_planner.routing.ranking import rank

_NEIGHBOURS = 6  # The number of candidate edges at each node.


class Graph(NamedTuple):
    """Holds the edge costs of the split graph, and each node's candidate edges."""

    cost: Floats
    """The cost of each edge, including the ascent's penalties.

    The penalties add the same to every tour, but they guide the search.
    """
    near: Ints
    """The few other nodes that a new edge may go to, for each node."""
    near_cost: Floats
    """The costs of those edges, side by side, as each would be a cache miss in a large matrix."""
    tolerance: float
    """The size up to which a gain counts as a rounding error."""


def split_graph(times: Floats, first_weight: float, penalties: Floats) -> Graph:
    """Return the split graph in which the first leg counts `first_weight` times its time."""
    end = len(times)
    cost = np.empty((end + 1, end + 1))
    _fill_costs(times, first_weight, penalties, cost)
    tree = new_tree(end - 1)
    span(times, penalties, tree)
    near = np.zeros((end + 1, min(_NEIGHBOURS, end - 1)), dtype=np.int32)
    _fill_near(cost, tree, near, np.zeros(end + 1), np.zeros(near.shape[1]))
    for server in (0, end):
        near[server] = np.argsort(cost[server, 1:end], kind="stable")[: near.shape[1]] + 1
    scale = float(times[0].max() + abs(tree.weights).max() + abs(penalties).max())
    return Graph(cost, near, np.take_along_axis(cost, near, axis=1), 1e-11 * scale)


def tour_of(order: Sequence[int]) -> list[int]:
    """Return the order of a single loop as a tour of the split graph, by adding the end node."""
    return [*order, len(order)]


def order_of(tour: Sequence[int]) -> list[int]:
    """Return a tour of the split graph as an order that leaves the server by the start node."""
    start = tour.index(0)
    nodes = [*tour[start + 1 :], *tour[:start]]
    if nodes[0] == len(nodes):
        nodes.reverse()
    return [0, *nodes[:-1]]


def tour_cost(graph: Graph, tour: Sequence[int] | Ints) -> float:
    """Return the cost of a tour, with the penalties but without the edge from end to start."""
    costs = graph.cost[tour, np.roll(tour, 1)]
    return float(costs[costs > -np.inf].sum())


@kernel
def _fill_costs(times: Floats, first_weight: float, penalties: Floats, cost: Floats) -> None:
    """Fill `cost` with the penalised times, and with the edges of the server's start and end."""
    end = len(times)
    for i in range(1, end):
        for j in range(1, end):
            cost[i, j] = times[i, j] + (penalties[i] + penalties[j])
        cost[0, i] = cost[i, 0] = first_weight * times[0, i] + penalties[i]
        cost[end, i] = cost[i, end] = times[0, i] + penalties[i]
    cost[0, 0] = cost[end, end] = 0.0
    cost[0, end] = cost[end, 0] = -np.inf  # So removing it never looks like a gain.


@helper
def _fill_longest_edges(tree: Tree, entry: int, longest: Floats) -> None:
    """Fill `longest` with the longest edge on each device's tree path to `tree.nodes[entry]`."""
    for k in range(len(tree.nodes)):
        longest[tree.nodes[k]] = np.inf
    node = tree.nodes[entry]
    longest[node] = -np.inf
    for k in range(entry, 0, -1):  # Parents join before their children.
        if tree.nodes[k] == node:
            longest[tree.parents[k]] = max(longest[node], tree.weights[k])
            node = tree.parents[k]
    for k in range(1, len(tree.nodes)):
        if longest[tree.nodes[k]] == np.inf:
            longest[tree.nodes[k]] = max(longest[tree.parents[k]], tree.weights[k])


@kernel
def _fill_near(cost: Floats, tree: Tree, near: Ints, longest: Floats, keys: Floats) -> None:
    """Fill each device's row of `near` with its best edges by alpha-nearness.

    An edge's alpha is how much the spanning tree grows if it has to hold that edge. Unlike plain
    distance, this keeps the long edges between clusters.
    """
    end = len(cost) - 1
    longest[0] = longest[end] = np.inf
    for device in range(1, end):
        longest[0] = min(longest[0], cost[0, device])
        longest[end] = min(longest[end], cost[end, device])
    for entry in range(len(tree.nodes)):
        node = tree.nodes[entry]
        _fill_longest_edges(tree, entry, longest)
        for k in range(len(keys)):
            keys[k] = np.inf
        for other in range(end + 1):
            alpha = cost[node, other] - longest[other]
            if alpha < keys[-1]:
                rank(other, alpha, near[node], keys, len(keys) - 1)

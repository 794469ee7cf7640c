"""The paper's SRTT and Enforced: Christofides' method with a chosen first edge.

SRTT is the run whose first edge goes to the device nearest the server, which is the edge that
Prim's algorithm would pick anyway. Enforced begins with that very run, so it is never worse,
whatever the ties.
"""

from itertools import combinations

import networkx as nx
import numpy as np

from aoi_planner.routing.budget import Budget
from aoi_planner.routing.matrix import Floats
from aoi_planner.routing.objective import better_direction, freshest

Edge = tuple[int, int]


def srtt(times: Floats) -> list[int]:
    return _christofides(times, _nearest_first(times)[0])


def enforced(times: Floats, budget: Budget) -> list[int]:
    """The best run over all first edges, or over as many as the budget allows."""
    orders = []
    for first in _nearest_first(times):
        orders.append(_christofides(times, first))
        if budget.spent():
            break
    return freshest(times, orders)


def _nearest_first(times: Floats) -> list[int]:
    return [int(index) + 1 for index in np.argsort(times[0, 1:], kind="stable")]


def _christofides(times: Floats, first: int) -> list[int]:
    tree = _spanning_tree(times, first)
    odd = np.flatnonzero(np.bincount(np.ravel(tree)) % 2).tolist()
    graph = nx.MultiGraph(tree + _matching(times, odd))
    # Without the enforced edge, the Euler circuit is a path from `first` back to the server.
    graph.remove_edge(0, first)
    graph.add_edge(-1, first)
    graph.add_edge(0, -1)
    walk = [node for node, _ in nx.eulerian_circuit(graph, source=-1)][1:]
    if walk[0] != first:
        walk.reverse()
    return better_direction(times, list(dict.fromkeys([0, *walk])))


def _spanning_tree(times: Floats, first: int) -> list[Edge]:
    """Prim's algorithm, grown from the edge between the server and `first`."""
    outside = np.ones(len(times), dtype=bool)
    outside[0] = False
    reach = times[0].copy()
    parent = np.zeros(len(times), dtype=int)
    edges = []
    node = first
    for _ in range(len(times) - 1):
        edges.append((int(parent[node]), node))
        outside[node] = False
        closer = times[node] < reach
        reach[closer] = times[node, closer]
        parent[closer] = node
        node = int(np.where(outside, reach, np.inf).argmin())
    return edges


def _matching(times: Floats, nodes: list[int]) -> list[Edge]:
    """An exact minimum-weight perfect matching."""
    graph = nx.Graph()
    graph.add_weighted_edges_from((a, b, -times[a, b]) for a, b in combinations(nodes, 2))
    pairs = nx.max_weight_matching(graph, maxcardinality=True)
    return sorted((min(pair), max(pair)) for pair in pairs)

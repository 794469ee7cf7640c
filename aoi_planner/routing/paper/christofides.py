"""Implements the paper's SRTT and Enforced: Christofides' method with a chosen first edge.

A run builds a spanning tree that holds the first edge, matches the nodes of odd degree, walks along
every edge once, and skips the nodes that it has already visited.

SRTT is the run whose first edge goes to the device nearest the server, which is the edge that
Prim's algorithm would pick anyway. Enforced begins with that very run, so it is never worse,
whatever the ties.
"""

import time
from collections.abc import Iterator

import numpy as np

from aoi_planner.core.arrays import Floats
from aoi_planner.routing.budget import Budget
from aoi_planner.routing.objective import better_direction, freshest
from aoi_planner.routing.paper.matching import least_matching

Edge = tuple[int, int]


def srtt(times: Floats) -> list[int]:
    """Return Christofides' tour, flown with its longer server leg first."""
    return next(_runs(times))


def enforced(times: Floats, budget: Budget) -> list[int]:
    """Return the best tour over all first edges, or over as many as fit into the budget."""
    orders = []
    began_s = time.monotonic()
    for order in _runs(times):
        orders.append(order)
        if budget.remaining_s() <= (time.monotonic() - began_s) / len(orders):
            break
    return freshest(times, orders)


def _runs(times: Floats) -> Iterator[list[int]]:
    """Yield Christofides' tour for each first edge, starting with the shortest edge."""
    parents = _prim(times)
    matchings: dict[tuple[int, ...], list[Edge]] = {}
    for first in (np.argsort(times[0, 1:], kind="stable") + 1).tolist():
        tree = _tree_without_first_edge(times, parents, first)
        degrees = np.bincount([0, first, *(node for edge in tree for node in edge)])
        odd = tuple(np.flatnonzero(degrees % 2).tolist())
        if odd not in matchings:
            matchings[odd] = least_matching(times, list(odd))
        walk = _euler_path(len(times), tree + matchings[odd], first)
        yield better_direction(times, list(dict.fromkeys([0, *walk])))


def _prim(times: Floats) -> list[int]:
    """Return each node's parent in a minimum spanning tree that is rooted at the server."""
    reach = times[0].copy()
    barred = np.zeros(len(times))
    parents = np.zeros(len(times), dtype=int)
    node = 0
    for _ in range(len(times) - 1):
        barred[node] = np.inf
        closer = times[node] + barred < reach
        reach[closer], parents[closer] = times[node, closer], node
        node = int((reach + barred).argmin())
    return [int(parent) for parent in parents]


def _tree_without_first_edge(times: Floats, parents: list[int], first: int) -> list[Edge]:
    """Return the other edges of the least tree that holds the edge from the server to `first`.

    That edge closes a ring in the minimum spanning tree, so the ring's longest other edge is
    dropped.
    """
    ring = [first]
    while parents[ring[-1]]:
        ring.append(parents[ring[-1]])
    dropped = max(ring, key=lambda node: times[node, parents[node]])
    return [(node, parents[node]) for node in range(1, len(times)) if node != dropped]


def _euler_path(size: int, edges: list[Edge], start: int) -> list[int]:
    """Return a walk from `start` that uses every edge once, by Hierholzer's algorithm.

    The version in networkx would take longer than all the rest of a run.
    """
    unused: list[list[int]] = [[] for _ in range(size)]
    for a, b in reversed(edges):
        unused[a].append(b)
        unused[b].append(a)
    trail, path = [start], []
    while trail:
        if unused[trail[-1]]:
            following = unused[trail[-1]].pop()
            unused[following].remove(trail[-1])
            trail.append(following)
        else:
            path.append(trail.pop())
    return path[::-1]

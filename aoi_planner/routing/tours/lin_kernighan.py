"""Shortens a tour by Lin-Kernighan search: chains of sequential 3-opt moves, including Or-opt.

The names follow the literature. A move removes the edges t1-t2, t3-t4 and t5-t6 and adds t2-t3,
t4-t5 and t6-t1. `gain` is what was removed less what was added, and has to stay positive. The open
gain leaves out the closing edge to t1, which the next move of the chain removes again. A chain is
kept as soon as it shortens the tour, and is undone if it never does.
"""

from typing import NamedTuple

from aoi_planner.core.arrays import Flags, Ints
from aoi_planner.routing.kernel import helper, kernel, wide
from aoi_planner.routing.tours.split_graph import Graph
from aoi_planner.routing.tours.tour import Tour, beside, between, commit, flip, roll_back

# The most moves in a chain. Each takes at most three flips, so a chain fits well into the journal.
_MAX_CHAIN = 10


class ActiveNodes(NamedTuple):
    """Holds a stack of the nodes at which an improvement may still be found."""

    nodes: Ints
    listed: Flags
    """Whether each node is on the stack."""
    size: Ints
    """The height of the stack, as an array of one number that a kernel can change."""


@helper
def schedule_flipped(tour: Tour, active: ActiveNodes) -> None:
    """Make the nodes of the flips in the journal active, and commit those flips."""
    for row in range(tour.flips[0]):
        for column in range(2, 6):
            node = tour.journal[row, column]
            if not active.listed[node]:
                active.listed[node] = True
                active.nodes[active.size[0]] = node
                active.size[0] += 1
    commit(tour)


@helper
def _was_added(tour: Tour, a: int, b: int) -> bool:
    """Return whether this chain added the edge. Removing it again could go round in circles."""
    for index in range(tour.flips[0]):
        row = tour.journal[index]
        for k in range(2, 4):
            if (row[k] == a and row[k + 2] == b) or (row[k] == b and row[k + 2] == a):
                return True
    return False


@helper
def _make_move(tour: Tour, t1: int, t2: int, t3: int, t4: int, t5: int, t6: int, step: int) -> None:
    """Make the 3-opt move t1 to t6 as two or three flips. `step` leads from t1 to t2."""
    if t4 != beside(tour, t3, step):  # The move is two 2-opt moves in a row.
        flip(tour, t1, t2, t4, t3)
        flip(tour, t1, t4, t6, t5)
    elif t6 == beside(tour, t5, step):  # Or-opt: two stretches change places.
        flip(tour, t1, t2, t3, t4)
        flip(tour, t1, t3, t6, t5)
        flip(tour, t3, t5, t2, t4)
    else:  # Two stretches are reversed where they are.
        flip(tour, t1, t2, t6, t5)
        flip(tour, t2, t5, t3, t4)


@helper
def _third_edge(
    graph: Graph,
    tour: Tour,
    t1: int,
    t2: int,
    t3: int,
    t4: int,
    step: int,
    gain: float,
    floor: float,
) -> tuple[float, int, int]:
    """Choose the third edge to remove, and return the open gain, t5 and t6.

    The first choice that shortens the tour is taken, or else the one with the highest open gain
    above `floor`. If there is none, t5 and t6 are -1.
    """
    cost = graph.cost
    split = t4 == beside(tour, t3, step)  # Then t2...t3 is a ring, which t5-t6 has to open.
    after, before = beside(tour, t4, step), beside(tour, t4, -step)
    best = (floor, -1, -1)
    for k in range(graph.near.shape[1]):
        t5 = wide(graph.near[t4, k])
        left = gain - graph.near_cost[t4, k]
        if left <= 0 or t5 == after or t5 == before or t5 == t1:  # noqa: SIM109
            continue
        inside = between(tour, t2, t5, t3, step)
        if split and not inside:
            continue
        for side in range(2 if split and t5 != t2 else 1):
            t6 = beside(tour, t5, step if inside and side == 0 else -step)
            opened = left + cost[t5, t6]
            if opened - cost[t1, t6] > graph.tolerance:
                return opened, t5, t6
            if opened > best[0] and not _was_added(tour, t5, t6):
                best = (opened, t5, t6)
    return best


@helper
def _best_move(graph: Graph, tour: Tour, t1: int, t2: int, gain: float) -> tuple[float, int]:
    """Make the first move that shortens the tour, or else the one with the highest open gain.

    Return the open gain and the node that is now joined to t1, which is -1 if no move was made.
    """
    cost = graph.cost
    step = 1 if beside(tour, t1, 1) == t2 else -1
    best_gain, best = 0.0, (-1, -1, -1, -1)
    for k in range(graph.near.shape[1]):
        t3 = wide(graph.near[t2, k])
        left = gain - graph.near_cost[t2, k]
        if left <= 0 or t3 == t1 or t3 == beside(tour, t2, step):
            continue
        for side in (-step, step):
            t4 = beside(tour, t3, side)
            opened = left + cost[t3, t4]
            if side != step and opened - cost[t1, t4] > graph.tolerance:
                flip(tour, t1, t2, t4, t3)
                return opened, t4
            opened, t5, t6 = _third_edge(graph, tour, t1, t2, t3, t4, step, opened, best_gain)
            if t5 >= 0 and opened - cost[t1, t6] > graph.tolerance:
                _make_move(tour, t1, t2, t3, t4, t5, t6, step)
                return opened, t6
            if opened > best_gain:
                best_gain, best = opened, (t3, t4, t5, t6)
    if best_gain > 0:
        _make_move(tour, t1, t2, best[0], best[1], best[2], best[3], step)
    return best_gain, best[3]


@helper
def _chain(graph: Graph, tour: Tour, t1: int, t2: int) -> float:
    """Try a chain that starts by removing t1-t2, and return how much shorter the tour became.

    If the chain does not shorten the tour, it is undone and the result is 0.
    """
    gain = graph.cost[t1, t2]
    for _ in range(_MAX_CHAIN):
        gain, t2 = _best_move(graph, tour, t1, t2, gain)
        if t2 < 0:
            break
        if gain - graph.cost[t1, t2] > graph.tolerance:
            return float(gain - graph.cost[t1, t2])
    roll_back(tour)
    return 0.0


@kernel
def descend(graph: Graph, tour: Tour, active: ActiveNodes, most_nodes: int) -> float:
    """Try chains from up to `most_nodes` active nodes, and return the total gain.

    The tour never gets longer. The nodes of each successful chain become active again, and the
    journal is left empty.
    """
    total = 0.0
    for _ in range(most_nodes):
        if active.size[0] == 0:
            break
        active.size[0] -= 1
        t1 = wide(active.nodes[active.size[0]])
        active.listed[t1] = False
        for step in (1, -1):
            gain = _chain(graph, tour, t1, beside(tour, t1, step))
            if gain > 0:
                total += gain
                schedule_flipped(tour, active)
                break
    return total

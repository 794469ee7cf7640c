"""Stores a round trip in arrays, and changes it by flips.

A flip reverses one stretch of the tour, which is a 2-opt move, and every larger move is made of
flips. Each flip is written into a journal, so that a failed chain of moves can be undone without
copying the tour.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from aoi_planner.core.arrays import Ints
from aoi_planner.routing.kernel import helper, wide

JOURNAL_SIZE = 128  # The most flips that may be made between two commits.


class Tour(NamedTuple):
    """Holds the nodes of a round trip in order, and the journal of its latest flips."""

    order: Ints
    place: Ints
    """The index of each node in `order`."""
    journal: Ints
    """A row for each flip since the last `commit`, with its start, length and four nodes."""
    flips: Ints
    """The number of journal rows in use, as an array of one number that a kernel can change."""


def new_tour(order: Sequence[int]) -> Tour:
    nodes = np.array(order, dtype=np.int32)
    journal = np.zeros((JOURNAL_SIZE, 6), dtype=np.int32)
    return Tour(nodes, np.argsort(nodes).astype(np.int32), journal, np.zeros(1, dtype=np.int32))


def set_order(tour: Tour, order: Sequence[int] | Ints) -> None:
    """Overwrite the tour with these nodes, in place."""
    tour.order[:] = order
    tour.place[tour.order] = np.arange(len(order))


def ring(neighbours: Sequence[Sequence[int]]) -> list[int]:
    """Return the nodes of the ring through node 0 in order, given each node's two neighbours."""
    nodes = [0, neighbours[0][0]]
    while following := sum(neighbours[nodes[-1]]) - nodes[-2]:
        nodes.append(following)
    return nodes


@helper
def beside(tour: Tour, node: int, step: int) -> int:
    """Return the node after this one if `step` is 1, or the node before it if `step` is -1."""
    place = tour.place[node] + step
    return wide(tour.order[0 if place == len(tour.order) else place])


@helper
def between(tour: Tour, a: int, b: int, c: int, step: int) -> bool:
    """Return whether a walk from `a` to `c` in the direction of `step` meets `b`, ends included."""
    i, j, k = tour.place[a] * step, tour.place[b] * step, tour.place[c] * step
    return bool(i <= j <= k if i <= k else j >= i or j <= k)


@helper
def _reverse(tour: Tour, start: int, length: int) -> None:
    """Reverse `length` nodes from index `start` on, wrapping round the end of the array."""
    size = len(tour.order)
    i, j = start, (start + length - 1) % size
    for _ in range(length // 2):
        a, b = tour.order[i], tour.order[j]
        tour.order[i], tour.order[j] = b, a
        tour.place[b], tour.place[a] = i, j
        i = i + 1 if i + 1 < size else 0
        j = j - 1 if j > 0 else size - 1


@helper
def flip(tour: Tour, a: int, b: int, c: int, d: int) -> None:
    """Turn `a b ... c d`, read in either direction, into `a c ... b d`, and journal the flip."""
    size = len(tour.order)
    if tour.order[tour.place[b] - 1] != a:
        a, b, c, d = d, c, b, a
    start = wide(tour.place[b])
    length = (tour.place[c] - start) % size + 1
    if 2 * length > size:  # Reversing the rest gives the same round trip for less work.
        start, length = wide(tour.place[d]), size - length
    _reverse(tour, start, length)
    row = tour.journal[tour.flips[0]]
    row[0], row[1], row[2], row[3], row[4], row[5] = start, length, a, b, c, d
    tour.flips[0] += 1


@helper
def commit(tour: Tour) -> None:
    """Empty the journal, so that the flips made so far can no longer be undone."""
    tour.flips[0] = 0


@helper
def roll_back(tour: Tour) -> None:
    """Undo every flip since the last `commit`."""
    for row in range(tour.flips[0] - 1, -1, -1):
        _reverse(tour, wide(tour.journal[row, 0]), wide(tour.journal[row, 1]))
    commit(tour)


@helper
def copy_tour(source: Tour, target: Tour) -> None:
    """Copy the order of one tour into another. The journal is not copied."""
    for i in range(len(source.order)):
        target.order[i] = source.order[i]
    for i in range(len(source.order)):
        target.place[i] = source.place[i]

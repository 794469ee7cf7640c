"""Finds cuts: inequalities that every tour obeys but a solution of the relaxation breaks.

A subtour cut says that a proper subset of the nodes holds fewer edges than nodes, so that it cannot
form a ring of its own. A blossom limits the edges within a set of nodes, its handle, together with
an odd number of edges that leave it, its teeth. Adding them to the relaxation raises its bound.
"""

from typing import NamedTuple

import numpy as np

from aoi_planner.core.arrays import Flags, Floats, Ints
from aoi_planner.routing.kernel import helper, kernel, wide

_SLACK = 1e-5  # Smaller values and smaller violations count as rounding errors.
# Handles are built from the edges whose value is farther than this from 0 and 1. Each is tried.
_BLOSSOM_THRESHOLDS = (_SLACK, 0.2, 0.35)


class Cut(NamedTuple):
    """States that the edges within `inside`, together with the teeth, sum to at most `limit`."""

    inside: Flags
    teeth: Ints
    """The teeth, each coded as `smaller node * nodes + larger node`. A subtour cut has none."""
    limit: int


def violated_cuts(size: int, ends: Ints, values: Floats) -> list[Cut]:
    """Return subtour cuts and blossoms that these edge values break, without duplicates.

    The search is exact for subtour cuts and heuristic for blossoms. `ends` has two rows, which hold
    the two nodes of each edge.
    """
    used = values > _SLACK
    ends, values = np.ascontiguousarray(ends[:, used]), values[used]
    cuts = [*_subtours(size, ends, values), *_blossoms(size, ends, values)]
    return list({(cut.inside.tobytes(), cut.teeth.tobytes()): cut for cut in cuts}.values())


def _smaller_side(inside: Flags) -> Flags:
    """Return the set or its complement, whichever is smaller.

    Either side gives the same inequality, and the smaller has fewer edges.
    """
    return ~inside if 2 * inside.sum() > len(inside) else inside


def _subtours(size: int, ends: Ints, values: Floats) -> list[Cut]:
    """Return subtour cuts for sets of nodes whose leaving edges sum to less than 2."""
    weights = np.zeros((size, size))
    weights[ends[0], ends[1]] = weights[ends[1], ends[0]] = values
    found = np.zeros((size, size), dtype=bool)
    nodes = np.arange(size, dtype=np.int32)
    count = _light_cuts(weights, nodes, nodes.copy(), np.zeros(size), found)
    sides = map(_smaller_side, found[:count])
    return [Cut(side, np.zeros(0, np.int32), int(side.sum()) - 1) for side in sides]


def _blossoms(size: int, ends: Ints, values: Floats) -> list[Cut]:
    """Return the violated blossoms whose handle is a connected component of fractional edges.

    The teeth are the edges with a value above 1/2 that leave the handle. If their number is even,
    the leaving edge nearest to 1/2 is added or dropped.
    """
    cuts = []
    for threshold in _BLOSSOM_THRESHOLDS:
        labels = np.arange(size, dtype=np.int32)
        _label_components(ends, abs(values - 0.5) < 0.5 - threshold, labels)
        for label in np.flatnonzero(np.bincount(labels) > 2):
            handle = labels == label
            leaving = np.flatnonzero(handle[ends[0]] != handle[ends[1]])
            heavy = values[leaving] > 0.5
            if heavy.sum() % 2 == 0 and len(leaving):
                heavy[abs(values[leaving] - 0.5).argmin()] ^= True
            if heavy.sum() > 2 and abs(heavy - values[leaving]).sum() < 0.99:
                teeth, side = leaving[heavy], _smaller_side(handle)
                limit = int(side.sum()) + len(teeth) // 2
                cuts.append(Cut(side, ends[0, teeth] * size + ends[1, teeth], limit))
    return cuts


@kernel
def _label_components(ends: Ints, joined: Flags, labels: Ints) -> None:
    """Give each node the least label in its connected component of the `joined` edges."""
    changed = True
    while changed:
        changed = False
        for edge in range(len(joined)):
            a, b = ends[0, edge], ends[1, edge]
            if joined[edge] and labels[a] != labels[b]:
                labels[a] = labels[b] = min(labels[a], labels[b])
                changed = True


@helper
def _merge(weights: Floats, labels: Ints, alive: Ints, count: int, kept: int, gone: int) -> None:
    """Contract `alive[gone]` into `alive[kept]`, and drop it from the first `count` of `alive`."""
    a, b = alive[kept], alive[gone]
    for k in range(count):
        other = alive[k]
        weights[a, other] = weights[other, a] = weights[a, other] + weights[b, other]
    weights[a, a] = 0.0
    for node in range(len(labels)):
        if labels[node] == b:
            labels[node] = a
    alive[gone] = alive[count - 1]


@helper
def _heavy_pair(weights: Floats, alive: Ints, count: int, first: int) -> tuple[int, int]:
    """Return two indices of `alive`, from `first` on, joined by a weight of 1 or more.

    The result is (-1, -1) if there is no such pair.
    """
    for i in range(first, count):
        for j in range(i + 1, count):
            if weights[alive[i], alive[j]] > 1 - 1e-9:
                return i, j
    return -1, -1


@helper
def _order_by_adjacency(weights: Floats, alive: Ints, count: int, keys: Floats) -> None:
    """Reorder `alive` so that each node is the one most tightly joined to those before it."""
    for k in range(count):
        keys[k] = 0.0
    for done in range(1, count):
        best = done
        for k in range(done, count):
            keys[k] += weights[alive[done - 1], alive[k]]
            if keys[k] > keys[best]:
                best = k
        alive[done], alive[best] = alive[best], alive[done]
        keys[done], keys[best] = keys[best], keys[done]


@helper
def _record(weights: Floats, labels: Ints, alive: Ints, count: int, k: int, row: Flags) -> int:
    """Write the nodes merged into `alive[k]` to `row` if the edges leaving them sum to under 2.

    Return 1 if the row was written, and 0 otherwise.
    """
    leaving = 0.0
    for other in range(count):
        leaving += weights[alive[k], alive[other]]
    if count == 1 or leaving > 2 - _SLACK:
        return 0
    for node in range(len(labels)):
        row[node] = labels[node] == alive[k]
    return 1


@kernel
def _light_cuts(weights: Floats, labels: Ints, alive: Ints, keys: Floats, found: Flags) -> int:
    """Write sets whose leaving edges sum to less than 2 into `found`, and return their number.

    This is Stoer and Wagner's minimum cut algorithm, which contracts two nodes at a time, and each
    such set met on the way is kept. Throughout, the first `count` entries of `alive` are the
    remaining nodes, and `labels` says into which of them each node was merged. Edges of weight 1
    are contracted first. That hides no violated cut, and leaves few nodes.
    """
    cuts, kept, shrinking = 0, wide(0), True
    for count in range(len(labels), 2, -1):
        gone = -1
        if shrinking:
            kept, gone = _heavy_pair(weights, alive, count, kept)
            shrinking = gone >= 0
        if not shrinking:
            _order_by_adjacency(weights, alive, count, keys)
            kept, gone = count - 2, count - 1
        _merge(weights, labels, alive, count, kept, gone)
        cuts += _record(weights, labels, alive, count - 1, kept, found[cuts])
    return cuts

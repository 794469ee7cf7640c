"""Held and Karp's bound on the total time of K loops, with the first legs at a discount.

Without their server legs, K loops are a forest of K trees. So they cost at least the cheapest such
forest, K first legs and K last legs. Every device has two edges, so a penalty on a device adds the
same to all routes, but not to that estimate. The ascent looks for the penalties that raise it most.
"""

import math
from typing import NamedTuple

import numpy as np

from aoi_planner.routing.arrays import Floats
from aoi_planner.routing.bounds.tree import Tree, new_tree, span
from aoi_planner.routing.budget import Budget
from aoi_planner.routing.kernel import helper, kernel

_CELLS_PER_SLICE = 200_000
_MOMENTUM = 0.9
_FIRST_STEP, _LAST_STEP = 0.3, 0.001  # In mean edges of the tree.


class Ascent(NamedTuple):
    value: float
    penalties: Floats


class _Work(NamedTuple):
    penalties: Floats
    best: Floats
    excess: Floats
    """Each device's edges in the estimate, less two: the subgradient."""
    direction: Floats
    scratch: Floats


def ascend(
    times: Floats,
    loops: int,
    first_weight: float,
    iterations: int,
    budget: Budget,
    start: Floats | None = None,
) -> Ascent:
    """The value is 0 if the budget allowed no iteration."""
    size = len(times)
    work, tree = _Work(*np.zeros((5, size))), new_tree(size - 1)
    if start is not None:
        work.penalties[:] = work.best[:] = start
    if not budget.affords(2 * times.size):
        return Ascent(0.0, work.best)
    batch = max(1, min(iterations // 20, _CELLS_PER_SLICE // size**2))
    value, scale = -math.inf, 0.0
    for progress in budget.at_most(iterations / batch):
        if not scale:
            span(times, np.zeros(size), tree)
            scale = float(tree.weights.sum() + times[0, 1:].min()) / size or 1.0
        step = scale * _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** progress
        value = _climb(times, loops, first_weight, work, tree, value, step, batch)
        if not work.excess.any():  # The estimate is itself a set of loops.
            break
    return Ascent(max(0.0, value), work.best)


@helper
def _pop_least(values: Floats) -> tuple[int, float]:
    best = 1
    for index in range(2, len(values)):
        if values[index] < values[best]:
            best = index
    least, values[best] = values[best], np.inf
    return best, least


@helper
def _forest(loops: int, work: _Work, tree: Tree) -> float:
    """The tree without its `loops - 1` longest edges."""
    total = 0.0
    work.scratch[len(tree.nodes)] = np.inf
    for k in range(1, len(tree.nodes)):
        total += tree.weights[k]
        work.scratch[k] = -tree.weights[k]
        work.excess[tree.nodes[k]] += 1
        work.excess[tree.parents[k]] += 1
    for _ in range(loops - 1):
        k, negated = _pop_least(work.scratch)
        total += negated
        work.excess[tree.nodes[k]] -= 1
        work.excess[tree.parents[k]] -= 1
    return total


@helper
def _server_legs(times: Floats, loops: int, weight: float, work: _Work) -> float:
    total = 0.0
    for device in range(1, len(times)):
        work.scratch[device] = weight * times[0, device] + work.penalties[device]
    for _ in range(loops):
        device, cost = _pop_least(work.scratch)
        total += cost
        work.excess[device] += 1
    return total


@kernel
def _climb(
    times: Floats,
    loops: int,
    first_weight: float,
    work: _Work,
    tree: Tree,
    best_value: float,
    step: float,
    iterations: int,
) -> float:
    """Subgradient steps with momentum. `work.best` keeps the penalties of the value returned."""
    for _ in range(iterations):
        value = 0.0
        for device in range(1, len(times)):
            work.excess[device] = -2
            value -= 2 * work.penalties[device]
        span(times, work.penalties, tree)
        value += _forest(loops, work, tree)
        value += _server_legs(times, loops, first_weight, work)
        value += _server_legs(times, loops, 1.0, work)
        balanced = True
        for device in range(1, len(times)):
            if value > best_value:
                work.best[device] = work.penalties[device]
            balanced = balanced and work.excess[device] == 0
            work.direction[device] = _MOMENTUM * work.direction[device] + work.excess[device]
            work.penalties[device] += step * work.direction[device]
        best_value = max(best_value, value)
        if balanced:
            break
    return best_value

"""Computes Held and Karp's bound on the total time of K loops, with discounted first legs.

Without their server legs, K loops are a forest of K trees. So they cost at least as much as the
cheapest such forest, K first legs and K last legs. Every device has two edges, so a penalty on a
device's edges adds the same to all routes, but not to that estimate. The subgradient ascent looks
for the penalties that raise the estimate most.
"""

import math
from typing import NamedTuple

import numpy as np

from aoi_planner.core.arrays import Floats
from aoi_planner.routing.bounds.tree import Tree, new_tree, span
from aoi_planner.routing.budget import Budget
from aoi_planner.routing.kernel import helper, kernel

_CELLS_PER_SLICE = 200_000  # About this many matrix cells are visited between checks of the budget.
_MOMENTUM = 0.9  # The share of the previous direction that each step keeps.
# The step size falls geometrically between these values, which are in mean edges of the tree.
_FIRST_STEP, _LAST_STEP = 0.3, 0.001


class Ascent(NamedTuple):
    """Holds the best bound that an ascent reached, and the node penalties that gave it."""

    value: float
    penalties: Floats


class _Work(NamedTuple):
    """Holds the arrays that the ascent works in, each with one entry for each node."""

    penalties: Floats
    best: Floats
    """The penalties that have given the highest bound so far."""
    excess: Floats
    """The subgradient: the number of each device's edges in the estimate, less two."""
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
    """Return a lower bound on the time of `loops` loops, and the penalties that give it.

    Each first leg counts `first_weight` times its time. `start` holds the penalties to begin with.
    The bound is 0 if the budget allowed no iteration.
    """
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
    """Return the index and value of the least entry after entry 0, and set it to infinity."""
    best = 1
    for index in range(2, len(values)):
        if values[index] < values[best]:
            best = index
    least, values[best] = values[best], np.inf
    return best, least


@helper
def _forest(loops: int, work: _Work, tree: Tree) -> float:
    """Return the cost of the tree without its `loops - 1` longest edges.

    The edges that remain are counted in `work.excess`.
    """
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
    """Return the cost of the `loops` cheapest server legs, and count them in `work.excess`."""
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
    """Take subgradient steps with momentum, and return the highest bound reached so far.

    Each step pushes the penalty up for devices with more than two edges, and down for those with
    fewer. `work.best` always holds the penalties that give the returned bound.
    """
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

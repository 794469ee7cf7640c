"""Turns lower bounds on the total time of a cycle into lower bounds on its MAI.

The MAI is the total time plus the longest carry, where a loop's carry is its time less its first
leg. The longest of K carries is at least their mean. So the MAI is at least a sum in which every
leg counts 1 + 1/K times, except the first legs, which count once.
"""

import numpy as np

from aoi_planner.core.arrays import Floats
from aoi_planner.routing.bounds.ascent import ascend
from aoi_planner.routing.bounds.tree import new_tree, span
from aoi_planner.routing.budget import Budget

# Larger numbers of loops use the first-leg weight of this number. That weight is lower than their
# own, so the bound stays valid.
_OWN_WEIGHTS = 32
_MOST_ASCENTS = 6


def first_weight(loops: int) -> float:
    """Return the weight of a first leg relative to any other leg, with this many loops."""
    return loops / (loops + 1)


def iterations_for(devices: int, cells: float) -> int:
    """Return how many iterations of the ascent visit about `cells` cells, within fixed limits."""
    return int(np.clip(cells / devices**2, 10, min(60 + 4 * devices, 600)))


def trivial_bound(times: Floats) -> float:
    """Return three times the shortest server leg: out, back, and back again with the data."""
    return 3 * float(times[0, 1:].min())


def single_loop_bound(times: Floats, budget: Budget) -> float:
    """Return a lower bound on the MAI of any single loop."""
    iterations = iterations_for(len(times) - 1, 5e7)
    return max(trivial_bound(times), 2 * ascend(times, 1, 0.5, iterations, budget).value)


def drop_off_bound(
    times: Floats, max_loops: int, penalties: Floats, cells: float, budget: Budget
) -> float:
    """Return a lower bound on the MAI of any cycle of 2 to `max_loops` loops.

    Each number of loops has a bound of its own, and the least of them is the result. So each ascent
    works on the number whose bound is the lowest at that point.
    """
    if not budget.affords(2 * times.size):
        return trivial_bound(times)
    carry_s = float(times_to_server_s(times).max())
    bounds = _by_loop_count(times, max_loops, penalties, carry_s)
    iterations = iterations_for(len(times) - 1, cells / _MOST_ASCENTS)
    tried: set[int] = set()
    while len(tried) < _MOST_ASCENTS and budget.affords(3 * times.size):
        loops = int(bounds.argmin()) + 2
        if loops in tried:
            break
        tried.add(loops)
        share = budget.share(0.4)
        penalties = ascend(
            times, loops, first_weight(loops), iterations, share, penalties
        ).penalties
        bounds = np.maximum(bounds, _by_loop_count(times, max_loops, penalties, carry_s))
    return max(trivial_bound(times), float(bounds.min()))


def _by_loop_count(times: Floats, max_loops: int, penalties: Floats, carry_s: float) -> Floats:
    """Return the bounds for 2 to `max_loops` loops that one set of penalties gives.

    Each is the higher of two: one uses the mean carry, and the other uses `carry_s`, a lower bound
    on the longest carry.
    """
    tree = new_tree(len(times) - 1)
    span(times, penalties, tree)

    def server_legs(weight: float) -> Floats:
        return np.sort(weight * times[0, 1:] + penalties[1:]).cumsum()[1:max_loops]

    cut_s = np.sort(tree.weights[1:])[::-1].cumsum()[: max_loops - 1]
    rest_s = tree.weights.sum() - cut_s + server_legs(1.0) - 2 * penalties.sum()
    first_s = server_legs(first_weight(_OWN_WEIGHTS))
    for loops in range(2, min(max_loops + 1, _OWN_WEIGHTS)):
        first_s[loops - 2] = server_legs(first_weight(loops))[loops - 2]
    by_mean_carry = (rest_s + first_s) * (1 + 1 / np.arange(2, max_loops + 1))
    bounds: Floats = np.maximum(by_mean_carry, rest_s + server_legs(1.0) + carry_s)
    return bounds


def times_to_server_s(times: Floats) -> Floats:
    """Return each node's shortest time to the server, by Dijkstra's algorithm.

    A device's data is carried for at least this long.
    """
    reach, barred = times[0].copy(), np.zeros(len(times))
    for _ in range(len(times)):
        node = int((reach + barred).argmin())
        barred[node] = np.inf
        np.minimum(reach, reach[node] + times[node], out=reach)
    ways_s: Floats = reach
    return ways_s

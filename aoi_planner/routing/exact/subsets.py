"""Finds the optimum for a few devices, with or without drop-offs, by dynamic programming.

One run of Held and Karp's program gives the shortest way from each device through each set of
devices to the server. That is a loop's carry, and with the first leg it is the loop's time. A
second program splits the devices into the loops with the least total time, under a cap on the
carry. A set of devices is a bit mask in which bit k stands for device k + 1.
"""

import numpy as np

from aoi_planner.core.arrays import Floats, Ints
from aoi_planner.routing.budget import Budget
from aoi_planner.routing.kernel import kernel
from aoi_planner.routing.objective import mai
from aoi_planner.routing.search_result import SearchResult

MOST_DEVICES = 12  # The work grows exponentially, so larger sites are left to the searches.


def small_optimum(times: Floats, max_loops: int, budget: Budget) -> SearchResult:
    """Return the cycle with the least MAI or, if the budget runs out, the best one so far.

    It finds the shortest cycle under ever lower caps on the carry, until no lower cap can reduce
    the MAI.
    """
    count = len(times) - 1
    carries = np.full((1 << count, count), np.inf)
    _fill_carries(times, carries)
    everyone = len(carries) - 1
    first = int((times[0, 1:] + 2 * carries[everyone]).argmin())
    best = single = _loop(times, carries, everyone, first)
    best_s, cap_s = mai(times, best), np.inf
    cycle_s = 0.0
    # One layer for each number of loops, unless there is no limit to count against.
    totals = np.zeros((max_loops if max_loops < count else 1, len(carries)))
    choices = np.zeros(totals.shape, dtype=np.int32)
    while max_loops > 1:
        if budget.spent():
            return SearchResult(best, cycle_s, single)
        loop_times = np.where(carries < cap_s, times[0, 1:] + carries, np.inf)
        _fill_partitions(loop_times.min(axis=1), totals, choices)
        cycle_s = float(totals[-1, everyone])
        if cycle_s >= best_s:
            break
        order, rest, layer = [], everyone, len(totals) - 1
        while rest:
            group = int(choices[layer, rest])
            order += _loop(times, carries, group, int(loop_times[group].argmin()))
            rest, layer = rest ^ group, max(0, layer - 1)
        mai_s = mai(times, order)
        if mai_s < best_s * (1 - 1e-12):
            best, best_s = order, mai_s
        # Lower caps only lengthen the cycle, so the carry has to make up for all of it.
        cap_s = best_s - cycle_s - 1e-11 * best_s
    return SearchResult(best, best_s, single)


def _loop(times: Floats, carries: Floats, group: int, first: int) -> list[int]:
    """Return the order of the shortest loop through `group` that begins with device `first + 1`."""
    order = [0, first + 1]
    while group := group ^ (1 << order[-1] - 1):
        order.append(int((times[order[-1], 1:] + carries[group]).argmin()) + 1)
    return order


@kernel
def _fill_carries(times: Floats, carries: Floats) -> None:
    """Set `carries[group, k]` to the least time from device k + 1 through `group` to the server.

    Every subset of a set is filled before the set itself. An entry stays infinite if the device is
    not in the set.
    """
    count = carries.shape[1]
    for group in range(1, len(carries)):
        for first in range(count):
            if group >> first & 1:
                rest = group ^ (1 << first)
                best = np.inf if rest else times[first + 1, 0]
                for second in range(count):
                    best = min(best, times[first + 1, second + 1] + carries[rest, second])
                carries[group, first] = best


@kernel
def _fill_partitions(loop_times: Floats, totals: Floats, choices: Ints) -> None:
    """Set `totals[k, group]` to the least time that serves `group` in at most k + 1 loops.

    With a single layer, it is the least time in any number of loops. `choices` gets the devices of
    one of those loops, from which the whole partition can be traced back.
    """
    for layer in range(len(totals)):
        for group in range(1, len(loop_times)):
            best, choice = loop_times[group], group
            lowest = group & -group
            rest = group ^ lowest if layer or len(totals) == 1 else 0
            while rest:
                total = loop_times[group ^ rest] + totals[max(0, layer - 1), rest]
                if total < best:
                    best, choice = total, group ^ rest
                rest = (rest - 1) & (group ^ lowest)
            totals[layer, group], choices[layer, group] = best, choice

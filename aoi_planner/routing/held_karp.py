"""The single-loop optimum by one run of Held and Karp's dynamic program.

Every leg counts twice in the MAI except the first, which counts once. With the first leg priced
that way, one run covers all first devices; the paper makes one run for each.
"""

import numpy as np

from aoi_planner.routing.budget import Budget
from aoi_planner.routing.errors import RoutingError
from aoi_planner.routing.kernel import kernel
from aoi_planner.routing.matrix import Floats

MAX_DEVICES = 22  # The table takes 740 MB there.
_SLICE = 1 << 13


def held_karp(times: Floats, budget: Budget) -> list[int] | None:
    """The optimal loop, or None when the budget ran out first."""
    count = len(times) - 1
    if count > MAX_DEVICES:
        raise RoutingError(f"exact takes at most {MAX_DEVICES} devices, not {count}; use auto")
    table = np.full((1 << count, count), np.inf)
    for start in range(1, len(table), _SLICE):
        if budget.spent():
            return None
        _fill(times, table, start, min(start + _SLICE, len(table)))
    order = [0]
    visited = len(table) - 1
    while visited:
        last = int((table[visited] + 2 * times[1:, order[-1]]).argmin())
        order.append(last + 1)
        visited ^= 1 << last
    return [0, *reversed(order[1:])]


@kernel
def _fill(times: Floats, table: Floats, start: int, stop: int) -> None:
    """`table[visited, last]` is the least cost from the server through a set, ending at `last`."""
    count = table.shape[1]
    for visited in range(start, stop):
        for last in range(count):
            if visited >> last & 1:
                before = visited ^ (1 << last)
                best = np.inf if before else times[0, last + 1]
                for other in range(count):
                    best = min(best, table[before, other] + 2 * times[last + 1, other + 1])
                table[visited, last] = best

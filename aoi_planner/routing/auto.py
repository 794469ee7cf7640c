"""Implements `auto`, the default algorithm, for sites too large for dynamic programming.

It first finds a good single loop and a lower bound for it. If drop-offs are allowed, it then bounds
the cycles of several loops. When that bound shows that no drop-off can lower the MAI, the remaining
effort goes into the single loop. Otherwise it goes into the search over several loops.
"""

import math
from typing import NamedTuple

from aoi_planner.core.arrays import Floats
from aoi_planner.routing.bounds.mai_bounds import drop_off_bound
from aoi_planner.routing.budget import Budget
from aoi_planner.routing.loops.search import LoopSearch
from aoi_planner.routing.objective import freshest
from aoi_planner.routing.search_result import SearchResult, proves
from aoi_planner.routing.single_loop import SingleLoop
from aoi_planner.routing.warm_start import WarmStart, first_loop

_PROOF_DEVICES = 300  # With more devices, a proof is too unlikely to be worth the time.
_QUICK_PROOF_DEVICES = 60  # Up to this size, a proof is tried even before the drop-offs.
_REPLAN_EFFORT = 0.1  # The share of the usual work that is done after a nearly complete warm start.


class _Effort(NamedTuple):
    """Holds the amount of work that each stage does when there is no time limit."""

    cells: float
    """The matrix cells that the Held-Karp ascent visits."""
    kicks: float
    """The kicks of the Lin-Kernighan search."""
    solves: float
    """The linear programs that branch and cut may solve."""
    steps: float
    """The ruin-and-recreate steps of the search over several loops."""


def _effort(devices: int, replanning: bool) -> _Effort:
    full = _Effort(
        cells=min(max(3e7, 60 * devices**2), 7e8),
        kicks=min(devices**2 / 4, 10 * devices, 4000),
        solves=300,
        steps=min(max(1500 * devices, 20_000), 150_000),
    )
    return _Effort(*(_REPLAN_EFFORT * amount for amount in full)) if replanning else full


def auto(
    times: Floats, max_loops: int, warm: WarmStart | None, seed: int, budget: Budget
) -> SearchResult:
    """Return the best cycle found with at most `max_loops` loops, and a bound for such cycles."""
    devices = len(times) - 1
    effort = _effort(devices, warm is not None and warm.close and not budget.limited)
    start = first_loop(times, warm)
    provable = devices <= _PROOF_DEVICES
    if max_loops == 1:
        single = SingleLoop(times, start, effort.cells, seed, budget)
        single.kick(effort.kicks if provable or not budget.limited else math.inf, budget)
        if provable:
            single.prove(math.inf if budget.limited else effort.solves, budget.share(0.7))
            single.kick(math.inf if budget.limited else effort.kicks, budget)
        return SearchResult(single.order, single.bound_s, single.order)

    stage = budget.share(0.35)
    single = SingleLoop(times, start, effort.cells, seed, stage)
    single.kick(effort.kicks / 2, stage)
    if devices <= _QUICK_PROOF_DEVICES:
        single.prove(effort.solves, stage)
    earlier = [warm.order] if warm and warm.order.count(0) <= max_loops else []
    orders = [*earlier, single.order]
    bound_s = drop_off_bound(times, max_loops, single.penalties, effort.cells, budget.share(0.15))
    if proves(bound_s, single.mai_s):  # No drop-off can pay.
        single.kick(effort.kicks, budget.share(0.5))
        if provable:
            single.prove(effort.solves, budget)
        orders.append(single.order)
    elif budget.affords(times.size):
        search = LoopSearch(times, max_loops, seed)
        orders.append(search.race(single.order, earlier, effort.steps, budget))
    return SearchResult(freshest(times, orders), min(bound_s, single.bound_s), single.order)

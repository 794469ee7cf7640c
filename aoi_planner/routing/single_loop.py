"""Finds the single loop with the least MAI, and proves it optimal where that is within reach.

The Held-Karp ascent gives a lower bound, Lin-Kernighan search gives a good loop, and branch and cut
closes the gap between them. All three work with the costs of the split graph, in which a round trip
costs half the MAI of its loop.
"""

import math
from collections.abc import Sequence

import numpy as np

from aoi_planner.core.arrays import Floats
from aoi_planner.core.optional import optional_module
from aoi_planner.routing.bounds.ascent import Ascent, ascend
from aoi_planner.routing.bounds.mai_bounds import iterations_for, trivial_bound
from aoi_planner.routing.budget import Budget
from aoi_planner.routing.objective import better_direction, freshest, mai
from aoi_planner.routing.search_result import proves
from aoi_planner.routing.tours.search import KICKS_PER_SLICE, TourSearch

_MAI_WEIGHT = 0.5  # In the MAI of one loop, the first leg counts half as much as any other.


def can_prove() -> bool:
    """Return whether HiGHS can be used. It has no rosdep key, so it may be missing."""
    return optional_module("highspy") is not None


def started_search(
    times: Floats,
    first_weight: float,
    start: Sequence[int],
    cells: float,
    seed: int,
    budget: Budget,
) -> tuple[Ascent, TourSearch | None]:
    """Run the ascent, and return it with a tour search that has made its first descent.

    The first leg counts `first_weight` times its time, and `cells` sets the work of the ascent. The
    search is None if there are fewer than three devices, or if there was no time to set it up.
    """
    devices = len(times) - 1
    if devices < 3 or not budget.affords(5 * times.size):
        return Ascent(0.0, np.zeros(len(times))), None
    ascent = ascend(times, 1, first_weight, iterations_for(devices, cells), budget.share(0.15))
    search = TourSearch(times, first_weight, ascent, start, seed)
    search.descend(budget)
    return ascent, search


class SingleLoop:
    """Holds the best single loop so far and a lower bound on its MAI, and improves both.

    `order` and `bound_s` are valid after every step, so the caller may stop at any point.
    """

    def __init__(
        self, times: Floats, start: Sequence[int], cells: float, seed: int, budget: Budget
    ) -> None:
        self._times = times
        ascent, self._search = started_search(times, _MAI_WEIGHT, start, cells, seed, budget)
        self.penalties = ascent.penalties
        self.bound_s = max(trivial_bound(times), 2 * ascent.value)
        self.order = better_direction(times, start)
        self._keep(self._search.order if self._search else self.order)

    @property
    def mai_s(self) -> float:
        return mai(self._times, self.order)

    @property
    def proven(self) -> bool:
        """Whether the bound shows that no single loop has a lower MAI."""
        return proves(self.bound_s, self.mai_s)

    def kick(self, kicks: float, budget: Budget) -> None:
        """Try to improve the loop with about this many Lin-Kernighan kicks, if time allows."""
        if self._search and not self.proven:
            self._search.kick(budget.at_most(kicks / KICKS_PER_SLICE))
            self._keep(self._search.order)

    def prove(self, most_solves: float, budget: Budget) -> None:
        """Raise the bound or improve the loop by branch and cut, if HiGHS and the time allow.

        `most_solves` limits the number of linear programs.
        """
        affordable = budget.affords(16 * self._times.size)
        if self._search is None or self.proven or not affordable or not can_prove():
            return
        from aoi_planner.routing.exact.branch_and_cut import BranchAndCut

        proof = BranchAndCut(self._search.graph, self.order, self.mai_s / 2)
        proof.run(budget, most_solves)
        if math.isfinite(proof.gap):
            self.bound_s = max(self.bound_s, mai(self._times, proof.order) - 2 * proof.gap)
        self._keep(proof.order)

    def _keep(self, order: list[int]) -> None:
        self.order = freshest(self._times, [self.order, better_direction(self._times, order)])

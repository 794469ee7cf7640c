"""The best single loop: bound it, search for it, and prove it where that is within reach."""

import math
from collections.abc import Sequence

import numpy as np

from aoi_planner.routing.arrays import Floats
from aoi_planner.routing.bounds.ascent import Ascent, ascend
from aoi_planner.routing.bounds.mai_bounds import iterations_for, trivial_bound
from aoi_planner.routing.budget import Budget
from aoi_planner.routing.found import proves
from aoi_planner.routing.objective import better_direction, freshest, mai
from aoi_planner.routing.optional import optional_module
from aoi_planner.routing.tours.search import KICKS_PER_SLICE, TourSearch

_MAI_WEIGHT = 0.5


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
    """A search at its first local optimum, unless there was no time to set one up."""
    devices = len(times) - 1
    if devices < 3 or not budget.affords(5 * times.size):
        return Ascent(0.0, np.zeros(len(times))), None
    ascent = ascend(times, 1, first_weight, iterations_for(devices, cells), budget.share(0.15))
    search = TourSearch(times, first_weight, ascent, start, seed)
    search.descend(budget)
    return ascent, search


class SingleLoop:
    """`order` and `bound_s` are valid after every step."""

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
        return proves(self.bound_s, self.mai_s)

    def kick(self, kicks: float, budget: Budget) -> None:
        if self._search and not self.proven:
            self._search.kick(budget.at_most(kicks / KICKS_PER_SLICE))
            self._keep(self._search.order)

    def prove(self, most_solves: float, budget: Budget) -> None:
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

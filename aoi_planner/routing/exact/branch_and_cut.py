"""Branch and cut on the split graph: proves a tour optimal, or finds the one that is."""

import heapq
import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from aoi_planner.routing.arrays import Floats, Ints
from aoi_planner.routing.budget import Budget
from aoi_planner.routing.exact.cuts import violated_cuts
from aoi_planner.routing.exact.relaxation import Fixings, Relaxation, UnsolvedError
from aoi_planner.routing.tours.split_graph import Graph, order_of, tour_cost, tour_of
from aoi_planner.routing.tours.tour import ring

_SCALED_LOOP = 1e6  # Costs are scaled to this, where HiGHS's absolute tolerances are harmless.
_CLOSE_ENOUGH = 1e-4
_WHOLE = 1e-6
_PROBED_EDGES = 6
_PROBE_ITERATIONS = 25
_TAILING_OFF = 0.01  # Of the gap: a round of cuts that gains less is the last.


class BranchAndCut:
    """`order` is the best loop, and no loop costs more than `gap` less, in the graph's costs."""

    def __init__(self, graph: Graph, order: Sequence[int], weighted_s: float) -> None:
        self._scale = _SCALED_LOOP / weighted_s
        self._near = graph.near
        self._cost = graph.cost * self._scale
        self._cost[0, -1] = self._cost[-1, 0] = 0.0
        self._tour = tour_of(order)
        self._upper = tour_cost(graph, self._tour) * self._scale
        self._open: list[tuple[float, Fixings]] = [(-math.inf, ())]
        self._solves_left = math.inf

    @property
    def order(self) -> list[int]:
        return order_of(self._tour)

    @property
    def gap(self) -> float:
        return max(0.0, self._upper - self._open[0][0]) / self._scale if self._open else 0.0

    def run(self, budget: Budget, most_solves: float) -> None:
        """Work on the open branch with the lowest bound until none is left."""
        self._solves_left = most_solves
        with suppress(UnsolvedError):
            relaxation = self._root(budget)
            while self._open and not self._beaten(self._open[0][0]):
                children = self._branch(relaxation, self._open[0][1], budget)
                heapq.heappop(self._open)
                for child in children:
                    heapq.heappush(self._open, child)
        self._open = [branch for branch in sorted(self._open) if not self._beaten(branch[0])]

    def _beaten(self, bound: float) -> bool:
        return bound >= self._upper - _CLOSE_ENOUGH

    def _root(self, budget: Budget) -> Relaxation:
        """Bring in every edge that lowers the bound, then keep those that a better tour may use."""
        size = len(self._cost)
        known = np.zeros((size, size), dtype=bool)
        known[self._tour, np.roll(self._tour, 1)] = True
        chosen = known.copy()
        chosen[np.arange(size)[:, None], self._near] = True
        relaxation = Relaxation(self._cost, chosen, [])
        while True:
            self._cut(relaxation, budget)
            bound, reduced = relaxation.price()
            self._open = [(max(bound, self._open[0][0]), ())]
            if self._beaten(bound):
                return relaxation
            missing = (reduced < -_WHOLE) & ~(chosen | chosen.T)
            relaxation.drop_slack_cuts()
            if not missing.any():
                kept = known | (reduced < self._upper - bound)
                return Relaxation(self._cost, kept, relaxation.cuts)
            worst = np.argsort(reduced[missing])[: 2 * size]
            chosen[tuple(np.argwhere(missing)[worst].T)] = True
            relaxation = Relaxation(self._cost, chosen, relaxation.cuts)

    def _cut(self, relaxation: Relaxation, budget: Budget) -> tuple[float, Floats]:
        """Solve and add cuts while that pays. Whole values that are returned are a tour."""
        earlier = -math.inf
        while True:
            self._spend(1)
            bound = relaxation.solve(budget)
            values = relaxation.values
            if self._beaten(bound):
                return bound, values
            cuts = violated_cuts(relaxation.size, relaxation.ends, values)
            if not cuts and not _fractional(values).size:
                self._take(relaxation, values)
            slow = bound - earlier < _TAILING_OFF * (self._upper - bound)
            if not cuts or (slow and all(len(cut.teeth) for cut in cuts)):
                return bound, values
            earlier = bound
            relaxation.add(cuts)

    def _branch(
        self, relaxation: Relaxation, fixings: Fixings, budget: Budget
    ) -> list[tuple[float, Fixings]]:
        """Split on the fractional edge whose two sides both raise the bound most."""
        relaxation.fix(fixings)
        bound, values = self._cut(relaxation, budget)
        edges = _fractional(values)
        if self._beaten(bound) or not edges.size:
            return []
        if len(relaxation.cuts) > relaxation.size:
            relaxation.drop_slack_cuts()
        edges = edges[np.argsort(abs(values[edges] - 0.5).round(3), kind="stable")][:_PROBED_EDGES]

        def merit(edge: int) -> float:
            self._spend(1)
            sides = (relaxation.probe(edge, value, _PROBE_ITERATIONS, budget) for value in (0, 1))
            return math.prod(max(min(side, self._upper) - bound, _CLOSE_ENOUGH) for side in sides)

        best = max(edges.tolist(), key=merit)
        return [(bound, (*fixings, (best, value))) for value in (0, 1)]

    def _take(self, relaxation: Relaxation, values: Floats) -> None:
        neighbours: list[list[int]] = [[] for _ in range(relaxation.size)]
        for a, b in relaxation.ends[:, values > 0.5].T.tolist():
            neighbours[a].append(b)
            neighbours[b].append(a)
        tour = ring(neighbours)
        self._tour, self._upper = tour, float(self._cost[tour, np.roll(tour, 1)].sum())

    def _spend(self, solves: int) -> None:
        self._solves_left -= solves
        if self._solves_left < 0:
            raise UnsolvedError


def _fractional(values: Floats) -> Ints:
    return np.flatnonzero(abs(values - 0.5) < 0.5 - _WHOLE).astype(np.int32)

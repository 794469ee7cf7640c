"""Proves a tour of the split graph optimal, or finds the one that is, by branch and cut.

The linear relaxation gives a lower bound, and cuts raise it. If the solution stays fractional, the
problem is split into one branch without a chosen edge and one with it. A branch is dropped once its
bound reaches the cost of the best tour. Before any branching, reduced costs rule out most edges,
which keeps the linear programs small.
"""

import heapq
import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from aoi_planner.core.arrays import Floats, Ints
from aoi_planner.routing.budget import Budget
from aoi_planner.routing.exact.cuts import violated_cuts
from aoi_planner.routing.exact.relaxation import Fixings, Relaxation, UnsolvedError
from aoi_planner.routing.tours.split_graph import Graph, order_of, tour_cost, tour_of
from aoi_planner.routing.tours.tour import ring

# Costs are scaled so that the first tour costs this much, at which size HiGHS's absolute tolerances
# are harmless.
_SCALED_LOOP = 1e6
_CLOSE_ENOUGH = 1e-4  # A bound this near to the best tour's scaled cost counts as reaching it.
_WHOLE = 1e-6  # A value this near to 0 or 1 counts as an integer.
_PROBED_EDGES = 6  # Strong branching compares this many edges.
_PROBE_ITERATIONS = 25  # Each trial of strong branching gets this many simplex iterations.
# Once a round of cuts closes less than this share of the gap, only subtour cuts justify another.
_TAILING_OFF = 0.01


class BranchAndCut:
    """Holds the best tour so far, and the branches that may still contain a better one."""

    def __init__(self, graph: Graph, order: Sequence[int], weighted_s: float) -> None:
        """Start from the loop `order`, whose cost without the penalties is `weighted_s`."""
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
        """The best loop so far."""
        return order_of(self._tour)

    @property
    def gap(self) -> float:
        """The most by which any loop can be cheaper than `order`, in the graph's costs.

        It is 0 once `order` is proven optimal, and infinite until there is a bound.
        """
        return max(0.0, self._upper - self._open[0][0]) / self._scale if self._open else 0.0

    def run(self, budget: Budget, most_solves: float) -> None:
        """Work on the open branch with the lowest bound, until none is left.

        The work stops early if the budget is spent, `most_solves` is used up, or HiGHS gives up.
        """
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
        """Return whether a branch with this bound cannot hold a better tour than the best."""
        return bound >= self._upper - _CLOSE_ENOUGH

    def _root(self, budget: Budget) -> Relaxation:
        """Bound the whole problem, and return a relaxation on the edges that a better tour may use.

        It starts from the candidate edges, and adds those of negative reduced cost until there are
        none.
        """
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
        """Solve and add cuts while that pays, and return the bound and the edges' values.

        If those values are all integers and the bound is below the best tour's cost, they form a
        tour, which becomes the best.
        """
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
        """Solve one branch, and return its two children, or none if it is finished.

        It splits on the fractional edge whose two sides both raise the bound most.
        """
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
        """Make the tour that these integer values describe the best tour."""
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
    """Return the indices of the edges whose value is neither 0 nor 1."""
    return np.flatnonzero(abs(values - 0.5) < 0.5 - _WHOLE).astype(np.int32)

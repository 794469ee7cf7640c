"""Holds the linear relaxation of a round trip on some of the split graph's edges, in HiGHS.

Each edge is a variable from 0 to 1, and the edges at each node sum to 2. Cuts are further rows.
Only the chosen edges are in the linear program, which keeps it small, and `price` extends its bound
to all the others.
"""

import math
from collections.abc import Sequence
from typing import Any

import highspy
import numpy as np

from aoi_planner.core.arrays import Flags, Floats, Ints
from aoi_planner.routing.budget import Budget
from aoi_planner.routing.exact.cuts import Cut

Fixings = tuple[tuple[int, int], ...]
"""The edges that a branch has fixed, as pairs of an edge's index and its value, 0 or 1."""

_OPTIONS = {"output_flag": False, "presolve": "off", "threads": 1, "simplex_scale_strategy": 0}
_UNLIMITED = 2**31 - 1  # As an iteration limit, the largest 32-bit integer means no limit.


class UnsolvedError(Exception):
    """The time or the allowed number of linear programs ran out, or HiGHS gave up."""


class Relaxation:
    """Holds one linear program, to which cuts can be added and in which edges can be fixed.

    The edge `cost[0, -1]` joins the server's start and end. Every tour has it, so it is fixed at 1.
    """

    def __init__(self, cost: Floats, chosen: Flags, cuts: Sequence[Cut]) -> None:
        self.size = len(cost)
        self.ends: Ints = np.array(np.nonzero(np.triu(chosen | chosen.T, 1)), dtype=np.int32)
        self.cuts: list[Cut] = []
        self._cost = cost
        self._codes = self.ends[0] * self.size + self.ends[1]
        self._columns = np.arange(len(self._codes), dtype=np.int32)
        self._floor = (self._codes == self.size - 1).astype(float)
        self._highs: Any = highspy.Highs()
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        twos, none, count = np.full(self.size, 2.0), np.zeros(0, np.int32), len(self._codes)
        self._highs.addRows(self.size, twos, twos, 0, np.zeros(self.size, np.int32), none, none)
        entries = (2 * count, 2 * self._columns, self.ends.T.ravel(), np.ones(2 * count))
        costs = cost[self.ends[0], self.ends[1]]
        self._highs.addCols(count, costs, self._floor, np.ones(count), *entries)
        self.add(cuts)

    @property
    def values(self) -> Floats:
        """The value of each edge in the latest solution, in the order of `ends`."""
        return np.array(self._highs.getSolution().col_value)

    def add(self, cuts: Sequence[Cut]) -> None:
        """Add a row for each cut. Teeth that are not among the chosen edges are left out."""
        if not cuts:
            return
        inside = np.array([cut.inside for cut in cuts])
        rows = inside[:, self.ends[0]] & inside[:, self.ends[1]]
        for row, cut in zip(rows, cuts, strict=True):
            if len(cut.teeth):
                places = self._codes.searchsorted(cut.teeth).clip(max=len(row) - 1)
                row[places[self._codes[places] == cut.teeth]] = True
        row_of, columns = np.nonzero(rows)
        starts = row_of.searchsorted(np.arange(len(cuts))).astype(np.int32)
        limits = np.array([cut.limit for cut in cuts], dtype=float)
        entries = (len(columns), starts, columns.astype(np.int32), np.ones(len(columns)))
        self._highs.addRows(len(cuts), np.full(len(cuts), -np.inf), limits, *entries)
        self.cuts += cuts

    def drop_slack_cuts(self) -> None:
        """Remove the cuts that the latest solution does not meet with equality."""
        sums = self._highs.getSolution().row_value[self.size :]
        slack = [total < cut.limit - 1e-3 for total, cut in zip(sums, self.cuts, strict=True)]
        rows = np.flatnonzero(slack).astype(np.int32) + self.size
        self._highs.deleteRows(len(rows), rows)
        self.cuts = [cut for cut, gone in zip(self.cuts, slack, strict=True) if not gone]

    def fix(self, fixings: Fixings) -> None:
        """Hold these edges at their values, and free all others."""
        lower, upper = self._floor.copy(), np.ones(len(self._floor))
        for edge, value in fixings:
            lower[edge] = upper[edge] = value
        self._highs.changeColsBounds(len(lower), self._columns, lower, upper)

    def solve(self, budget: Budget) -> float:
        """Return the least cost, which is infinite if nothing is feasible, or raise if unsolved."""
        status = self._run(budget, _UNLIMITED)
        if status == highspy.HighsModelStatus.kInfeasible:
            return math.inf
        if status != highspy.HighsModelStatus.kOptimal:
            raise UnsolvedError
        return float(self._highs.getObjectiveValue())

    def probe(self, edge: int, value: int, iterations: int, budget: Budget) -> float:
        """Return an estimate of the least cost if a free edge were held at this value.

        It runs at most `iterations` simplex iterations, and then frees the edge and restores the
        basis.
        """
        basis = self._highs.getBasis()
        self._highs.changeColBounds(edge, value, value)
        infeasible = self._run(budget, iterations) == highspy.HighsModelStatus.kInfeasible
        estimate = math.inf if infeasible else float(self._highs.getObjectiveValue())
        self._highs.changeColBounds(edge, 0, 1)
        self._highs.setBasis(basis)
        return estimate

    def price(self) -> tuple[float, Floats]:
        """Return a bound over all edges, chosen or not, and the matrix of their reduced costs.

        Only the matrix's upper triangle is used, and the rest is infinite. The bound follows from
        the duals by weak duality, so HiGHS's tolerances cannot spoil it.
        """
        duals = np.array(self._highs.getSolution().row_dual)
        nodes, cuts = duals[: self.size], np.minimum(duals[self.size :], 0.0)
        reduced = self._cost - nodes[:, None] - nodes
        bound = 2 * float(nodes.sum())
        for cut, dual in zip(self.cuts, cuts, strict=True):
            if dual:
                reduced[np.ix_(cut.inside, cut.inside)] -= dual
                reduced.ravel()[cut.teeth] -= dual
                bound += dual * cut.limit
        bound += reduced[0, -1]
        reduced[0, -1] = 0.0
        reduced[np.tri(self.size, dtype=bool)] = np.inf
        return float(bound + np.minimum(reduced, 0.0).sum()), reduced

    def _run(self, budget: Budget, iterations: int) -> Any:
        if budget.spent():
            raise UnsolvedError
        self._highs.setOptionValue("simplex_iteration_limit", iterations)
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + budget.remaining_s())
        self._highs.run()
        return self._highs.getModelStatus()

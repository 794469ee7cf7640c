"""Improves a tour by chained Lin-Kernighan search.

Local search alone stops at the first local optimum. So the tour is kicked, that is, changed by a
random double-bridge move, and searched again. The result is kept unless it is much longer, and the
allowance for that shrinks as in simulated annealing.
"""

import math
from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np

from aoi_planner.core.arrays import Floats
from aoi_planner.routing.bounds.ascent import Ascent
from aoi_planner.routing.budget import Budget
from aoi_planner.routing.kernel import helper, kernel, wide
from aoi_planner.routing.rng import Rng, below, new_rng, uniform
from aoi_planner.routing.search_result import proves
from aoi_planner.routing.tours.first_tour import greedy_edge_tour
from aoi_planner.routing.tours.lin_kernighan import ActiveNodes, descend, schedule_flipped
from aoi_planner.routing.tours.merge import merged
from aoi_planner.routing.tours.split_graph import Graph, order_of, split_graph, tour_cost, tour_of
from aoi_planner.routing.tours.tour import Tour, copy_tour, flip, new_tour, set_order

KICKS_PER_SLICE = 10  # The kernel returns after this many kicks, so that the budget can be checked.
_SLICES_PER_MERGE = 6
_NODES_PER_SLICE = 100  # The first descent checks the budget after this many nodes.
_LONGEST_STRETCH = 200  # The most nodes in each of the three stretches that a kick moves.
_TEMPERATURE = 0.5  # The starting temperature, in mean legs. It falls linearly to 0.
_STALE_KICKS_PER_NODE = 2000  # The search ends after this many kicks per node without a gain.


class TourSearch:
    """Searches for the shortest round trip of the split graph. It needs at least three devices.

    It holds three tours: the trial that a kick changes, the kept one that annealing has accepted,
    and the best. The kept tour may get longer, and the gains that it finds on the way are merged
    into the best.
    """

    def __init__(
        self, times: Floats, first_weight: float, ascent: Ascent, order: Sequence[int], seed: int
    ) -> None:
        self.graph = split_graph(times, first_weight, ascent.penalties)
        first = min(
            tour_of(order), greedy_edge_tour(self.graph), key=partial(tour_cost, self.graph)
        )
        self._trial, self._kept, self._best = (new_tour(first) for _ in range(3))
        size = np.array([len(first)], dtype=np.int32)
        self._agenda = ActiveNodes(self._best.order.copy(), np.ones(len(first), dtype=bool), size)
        self._rng = new_rng(seed)
        self._bound = ascent.value
        self._cost = tour_cost(self.graph, first) - 2 * float(ascent.penalties.sum())
        self._excess = 0.0  # How much longer the kept tour is than the best.

    @property
    def order(self) -> list[int]:
        """The best tour so far, as an order that starts at the server."""
        return order_of(self._best.order.tolist())

    def descend(self, budget: Budget) -> None:
        """Improve the tour until it reaches its first local optimum or the budget is spent."""
        while self._agenda.size[0] and not budget.spent():
            self._cost -= descend(self.graph, self._trial, self._agenda, _NODES_PER_SLICE)
        self._agenda.size[0], self._agenda.listed[:] = 0, False
        for tour in (self._kept, self._best):
            set_order(tour, self._trial.order)

    def kick(self, slices: Iterable[float]) -> None:
        """Make one slice of kicks for each value in `slices`, which is the progress from 0 to 1.

        The search ends early if the tour meets the ascent's bound, or if kicks have long stopped
        helping.
        """
        size, stale = len(self._best.order), 0
        tours = (self._trial, self._kept, self._best)
        for number, progress in enumerate(slices, start=1):
            if proves(self._bound, self._cost) or stale > _STALE_KICKS_PER_NODE * size:
                break
            temperature = _TEMPERATURE * self._cost / size * (1 - progress)
            gain, self._excess = _kicks(
                self.graph, *tours, self._agenda, self._rng, temperature, self._excess
            )
            if number % _SLICES_PER_MERGE == 0:
                gain += self._merge()
            self._cost -= gain
            stale = 0 if gain else stale + KICKS_PER_SLICE

    def _merge(self) -> float:
        tour, gain = merged(self.graph, self._best.order, self._kept.order)
        set_order(self._best, tour)
        self._excess += gain
        return gain


@helper
def _double_bridge(cost: Floats, tour: Tour, rng: Rng) -> float:
    """Turn three random adjacent stretches `B C D` into `D C B`, and return the length added.

    If a cut falls between the server's start and end, nothing is changed and the result is
    infinite.
    """
    size = len(tour.order)
    longest = min(_LONGEST_STRETCH, (size - 1) // 3)
    i = below(rng, size)
    j = i + 1 + below(rng, longest)
    k = j + 1 + below(rng, longest)
    m = k + 1 + below(rng, longest)
    a, b1 = wide(tour.order[i]), wide(tour.order[(i + 1) % size])
    b2, c1 = wide(tour.order[j % size]), wide(tour.order[(j + 1) % size])
    c2, d1 = wide(tour.order[k % size]), wide(tour.order[(k + 1) % size])
    d2, e = wide(tour.order[m % size]), wide(tour.order[(m + 1) % size])
    removed = cost[a, b1] + cost[b2, c1] + cost[c2, d1] + cost[d2, e]
    if removed == -np.inf:
        return np.inf
    flip(tour, a, b1, d2, e)
    flip(tour, a, d2, d1, c2)
    flip(tour, d2, c2, c1, b2)
    flip(tour, c2, b2, b1, e)
    return float(cost[a, d1] + cost[d2, c1] + cost[c2, b1] + cost[b2, e] - removed)


@kernel
def _kicks(
    graph: Graph,
    trial: Tour,
    kept: Tour,
    best: Tour,
    active: ActiveNodes,
    rng: Rng,
    temperature: float,
    excess: float,
) -> tuple[float, float]:
    """Make one slice of kicks, each followed by a descent and then accepted or undone.

    `trial` equals `kept` before and after the call, and `best` never gets longer. `excess` is how
    much longer `kept` is than `best`. Return how much shorter `best` became, and the new excess.
    """
    gain = 0.0
    for _ in range(KICKS_PER_SLICE):
        change = _double_bridge(graph.cost, trial, rng)
        schedule_flipped(trial, active)
        while active.size[0]:
            change -= descend(graph, trial, active, len(trial.order))
        if change > -temperature * math.log(uniform(rng)):
            copy_tour(kept, trial)
            continue
        copy_tour(trial, kept)
        excess += change
        if excess < -graph.tolerance:
            copy_tour(trial, best)
            gain, excess = gain - excess, 0.0
    return gain, excess

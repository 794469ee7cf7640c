"""Chained Lin-Kernighan: kick the tour, search again, and keep it unless it got much longer."""

import math
from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np

from aoi_planner.routing.arrays import Floats
from aoi_planner.routing.bounds.ascent import Ascent
from aoi_planner.routing.budget import Budget
from aoi_planner.routing.found import proves
from aoi_planner.routing.kernel import helper, kernel, wide
from aoi_planner.routing.rng import Rng, below, new_rng, uniform
from aoi_planner.routing.tours.first_tour import greedy_edge_tour
from aoi_planner.routing.tours.lin_kernighan import Agenda, descend, schedule_flipped
from aoi_planner.routing.tours.merge import merged
from aoi_planner.routing.tours.split_graph import Graph, order_of, split_graph, tour_cost, tour_of
from aoi_planner.routing.tours.tour import Tour, copy_tour, flip, new_tour, set_order

KICKS_PER_SLICE = 10
_SLICES_PER_MERGE = 6
_NODES_PER_SLICE = 100
_LONGEST_STRETCH = 200
_TEMPERATURE = 0.5  # In mean legs.
_STALE_KICKS_PER_NODE = 2000


class TourSearch:
    """Needs at least three devices.

    Annealing lets the kept tour wander, and what it finds on the way is merged into the best.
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
        self._agenda = Agenda(self._best.order.copy(), np.ones(len(first), dtype=bool), size)
        self._rng = new_rng(seed)
        self._bound = ascent.value
        self._cost = tour_cost(self.graph, first) - 2 * float(ascent.penalties.sum())
        self._excess = 0.0  # Of the kept tour over the best.

    @property
    def order(self) -> list[int]:
        return order_of(self._best.order.tolist())

    def descend(self, budget: Budget) -> None:
        """Reach the first local optimum."""
        while self._agenda.size[0] and not budget.spent():
            self._cost -= descend(self.graph, self._trial, self._agenda, _NODES_PER_SLICE)
        self._agenda.size[0], self._agenda.listed[:] = 0, False
        for tour in (self._kept, self._best):
            set_order(tour, self._trial.order)

    def kick(self, slices: Iterable[float]) -> None:
        """Ends early at the ascent's bound, or when more kicks have long stopped helping."""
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
    """Turn three stretches `B C D` into `D C B`. Returns the length added.

    That is infinite, and nothing is changed, if a cut falls between start and end.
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
    agenda: Agenda,
    rng: Rng,
    temperature: float,
    excess: float,
) -> tuple[float, float]:
    """Returns how much shorter `best` became, and by how much `kept` is now longer than it."""
    gain = 0.0
    for _ in range(KICKS_PER_SLICE):
        change = _double_bridge(graph.cost, trial, rng)
        schedule_flipped(trial, agenda)
        while agenda.size[0]:
            change -= descend(graph, trial, agenda, len(trial.order))
        if change > -temperature * math.log(uniform(rng)):
            copy_tour(kept, trial)
            continue
        copy_tour(trial, kept)
        excess += change
        if excess < -graph.tolerance:
            copy_tour(trial, best)
            gain, excess = gain - excess, 0.0
    return gain, excess

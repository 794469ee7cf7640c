"""Chained Lin-Kernighan: kick the tour, search again, and keep it unless it got longer."""

from collections.abc import Sequence

import numpy as np

from aoi_planner.routing.budget import Budget
from aoi_planner.routing.greedy import nearest_neighbour
from aoi_planner.routing.kernel import kernel
from aoi_planner.routing.lin_kernighan import Agenda, Graph, descend, schedule_flipped
from aoi_planner.routing.matrix import Floats
from aoi_planner.routing.objective import better_direction
from aoi_planner.routing.rng import Rng, below, new_rng
from aoi_planner.routing.tour import Tour, copy_tour, flip, new_tour

_NEIGHBOURS = 8
_KICKS_PER_NODE = 20
_SLICE = 50
_LONGEST_STRETCH = 30


def tsp(times: Floats, budget: Budget, seed: int, start: Sequence[int] | None) -> list[int]:
    """The shortest round trip found, flown in its better direction."""
    size = len(times)
    order = start or nearest_neighbour(times)
    if size < 4:
        return better_direction(times, order)
    ranked = np.argsort(times + np.diag(np.full(size, np.inf)), axis=1, kind="stable")
    near = np.ascontiguousarray(ranked[:, : min(_NEIGHBOURS, size - 1)], dtype=np.int32)
    graph = Graph(times, near, 1e-11 * float(times.max()))
    agenda = Agenda(
        np.arange(size, dtype=np.int32), np.ones(size, dtype=bool), np.array([size], np.int32)
    )
    tour, best, rng = new_tour(order), new_tour(order), new_rng(seed)
    descend(graph, tour, agenda)
    copy_tour(tour, best)
    for _ in range(0, _KICKS_PER_NODE * size, _SLICE):
        if budget.spent():
            break
        _kick_and_descend(graph, tour, best, agenda, rng, _SLICE)
    return better_direction(times, best.order.tolist())


@kernel
def _double_bridge(cost: Floats, tour: Tour, rng: Rng) -> float:
    """Turn three short stretches `B C D` into `D C B`. Returns the length added."""
    size = len(tour.order)
    longest = min(_LONGEST_STRETCH, (size - 1) // 3)
    i = below(rng, size)
    j = i + 1 + below(rng, longest)
    k = j + 1 + below(rng, longest)
    m = k + 1 + below(rng, longest)
    a, b1 = int(tour.order[i]), int(tour.order[(i + 1) % size])
    b2, c1 = int(tour.order[j % size]), int(tour.order[(j + 1) % size])
    c2, d1 = int(tour.order[k % size]), int(tour.order[(k + 1) % size])
    d2, e = int(tour.order[m % size]), int(tour.order[(m + 1) % size])
    flip(tour, a, b1, d2, e)
    flip(tour, a, d2, d1, c2)
    flip(tour, d2, c2, c1, b2)
    flip(tour, c2, b2, b1, e)
    added = cost[a, d1] + cost[d2, c1] + cost[c2, b1] + cost[b2, e]
    return float(added - cost[a, b1] - cost[b2, c1] - cost[c2, d1] - cost[d2, e])


@kernel
def _kick_and_descend(
    graph: Graph, tour: Tour, best: Tour, agenda: Agenda, rng: Rng, kicks: int
) -> None:
    for _ in range(kicks):
        added = _double_bridge(graph.cost, tour, rng)
        schedule_flipped(tour, agenda)
        if descend(graph, tour, agenda) >= added:
            copy_tour(tour, best)
        else:
            copy_tour(best, tour)

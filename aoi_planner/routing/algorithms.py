"""Runs the algorithm that `solve` was asked for."""

from collections.abc import Sequence
from threading import Event

from numpy.typing import ArrayLike

from aoi_planner.routing.bounds import spanning_tree_bound
from aoi_planner.routing.budget import Budget
from aoi_planner.routing.christofides import enforced, srtt
from aoi_planner.routing.errors import RoutingError
from aoi_planner.routing.greedy import nearest_neighbour
from aoi_planner.routing.held_karp import held_karp
from aoi_planner.routing.lkh import lkh
from aoi_planner.routing.matrix import checked_times
from aoi_planner.routing.objective import freshest, mai
from aoi_planner.routing.solution import Solution
from aoi_planner.routing.tour_search import tsp


def run(
    matrix: ArrayLike,
    algorithm: str,
    max_loops: int | None,
    time_limit_s: float | None,
    seed: int,
    warm_start: Sequence[int] | None,
    cancel: Event | None,
) -> Solution:
    budget = Budget(time_limit_s, cancel)
    times = checked_times(matrix)
    start = None if warm_start is None else list(dict.fromkeys([0, *warm_start]))
    if start is not None and sorted(start) != list(range(len(times))):
        raise RoutingError(f"warm_start must hold each index from 1 to {len(times) - 1}")
    if algorithm == "auto":
        algorithm = "exact" if len(times) <= 17 else "tsp"
    if algorithm == "exact" and (order := held_karp(times, budget)):
        return Solution(order, mai(times, order), mai(times, order), True)
    if algorithm == "greedy":
        order = nearest_neighbour(times)
    elif algorithm == "srtt":
        order = srtt(times)
    elif algorithm == "enforced":
        order = enforced(times, budget)
    elif algorithm == "lkh":
        order = lkh(times)
    elif algorithm == "hybrid":
        searched = tsp(times, budget.share(0.5), seed, start)
        order = freshest(times, [enforced(times, budget), searched])
    else:
        order = tsp(times, budget, seed, start)
    mai_s = mai(times, order)
    bound_s = min(mai_s, spanning_tree_bound(times, single_loop=True))
    return Solution(order, mai_s, bound_s, bound_s == mai_s)

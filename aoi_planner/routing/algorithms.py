"""Runs the algorithm that `solve` was asked for."""

import math

from aoi_planner.routing.arrays import Floats
from aoi_planner.routing.auto import auto
from aoi_planner.routing.bounds.mai_bounds import single_loop_bound
from aoi_planner.routing.budget import Budget
from aoi_planner.routing.errors import RoutingError
from aoi_planner.routing.exact.subsets import MOST_DEVICES, small_optimum
from aoi_planner.routing.found import Found, proves
from aoi_planner.routing.objective import better_direction, freshest, mai
from aoi_planner.routing.paper.christofides import enforced, srtt
from aoi_planner.routing.paper.greedy import nearest_neighbour
from aoi_planner.routing.paper.lkh import lkh
from aoi_planner.routing.single_loop import SingleLoop, can_prove, started_search
from aoi_planner.routing.solution import Solution
from aoi_planner.routing.tours.search import KICKS_PER_SLICE
from aoi_planner.routing.warm_start import WarmStart, first_loop

_CELLS = 1e8
_MOST_SOLVES = 20_000  # Without a time limit, `exact` gives up after a few minutes at most.


def run(
    times: Floats, algorithm: str, max_loops: int, warm: WarmStart | None, seed: int, budget: Budget
) -> Solution:
    devices = len(times) - 1
    max_loops = min(max_loops, devices) if algorithm == "auto" else 1
    if algorithm in ("auto", "exact") and devices <= MOST_DEVICES:
        found = small_optimum(times, max_loops, budget)
        if warm and warm.order.count(0) <= max_loops:  # Keep it on a tie, rounding aside.
            if mai(times, warm.order) <= mai(times, found.order) * (1 + 1e-12):
                found = found._replace(order=warm.order)
    elif algorithm == "auto":
        found = auto(times, max_loops, warm, seed, budget)
    elif algorithm == "exact":
        found = _exact(times, warm, seed, budget)
    else:
        bound_s = single_loop_bound(times, budget.share(0.1))
        order = _baseline(times, algorithm, warm, seed, budget)
        found = Found(order, bound_s, order)
    mai_s = mai(times, found.order)
    proven = proves(found.bound_s, mai_s)
    bound_s = mai_s if proven else found.bound_s
    return Solution(found.order, mai_s, bound_s, proven, mai(times, found.single_loop))


def _baseline(
    times: Floats, algorithm: str, warm: WarmStart | None, seed: int, budget: Budget
) -> list[int]:
    if algorithm == "greedy":
        return nearest_neighbour(times)
    if algorithm == "srtt":
        return srtt(times)
    if algorithm == "enforced":
        return enforced(times, budget)
    if algorithm == "lkh":
        return lkh(times)
    if algorithm == "tsp":
        return _tsp(times, warm, seed, budget)
    return freshest(times, [enforced(times, budget.share(0.7)), _tsp(times, warm, seed, budget)])


def _tsp(times: Floats, warm: WarmStart | None, seed: int, budget: Budget) -> list[int]:
    start = first_loop(times, warm)
    _, search = started_search(times, 1.0, start, _CELLS, seed, budget)
    if search:
        search.kick(budget.all_or(min(20 * len(times), 5000) / KICKS_PER_SLICE))
    return better_direction(times, search.order if search else start)


def _exact(times: Floats, warm: WarmStart | None, seed: int, budget: Budget) -> Found:
    if not can_prove():
        raise RoutingError(f"exact needs HiGHS beyond {MOST_DEVICES} devices: pip install highspy")
    devices = len(times) - 1
    start = first_loop(times, warm)
    single = SingleLoop(times, start, _CELLS, seed, budget)
    single.kick(devices**2 / 8, budget.share(0.4))
    single.prove(math.inf if budget.limited else _MOST_SOLVES, budget)
    return Found(single.order, single.bound_s, single.order)

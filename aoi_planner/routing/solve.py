"""Provides `solve`, the entry to all routing algorithms for one vehicle.

It checks the arguments and loads the compiled kernels before the time limit starts. The algorithms
are imported only when it is called, so that `--help` does not wait for numba.
"""

from __future__ import annotations

import math
from collections.abc import Sequence, Sized
from numbers import Integral, Real
from threading import Event
from typing import TYPE_CHECKING

from aoi_planner.routing.budget import Budget
from aoi_planner.routing.errors import RoutingError
from aoi_planner.routing.size_limits import check_size
from aoi_planner.routing.solution import Solution

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

ALGORITHMS = ("auto", "greedy", "srtt", "enforced", "tsp", "lkh", "hybrid", "exact")


def solve(
    times: ArrayLike,
    algorithm: str = "auto",
    max_loops: int | None = None,
    time_limit_s: float | None = None,
    seed: int = 0,
    warm_start: Sequence[int] | None = None,
    *,
    cancel: Event | None = None,
) -> Solution:
    """Find a cycle with a low maximum Age-of-Information.

    Args:
        times: A square, symmetric matrix of travel times in seconds. Index 0 is the server.
            A huge time, such as `sys.maxsize`, forbids a leg.
        algorithm: One of `ALGORITHMS`.
        max_loops: The most loops in a cycle. 1 forbids drop-offs, which only `auto` makes.
        time_limit_s: The searches use this time, unless they find a proof first. It starts
            once the compiled kernels are loaded. Without it, a seed always gives the same route.
        seed: Seeds the searches.
        warm_start: An earlier `order` for the searches to start from. It may lack devices.
        cancel: Once set, by another thread, it acts as if the time limit had passed.

    Raises:
        RoutingError: The input is faulty, or too large for the algorithm.
    """
    if algorithm not in ALGORITHMS:
        raise RoutingError(f"algorithm must be one of {', '.join(ALGORITHMS)}, not {algorithm!r}")
    if max_loops is not None and not (isinstance(max_loops, Integral) and max_loops >= 1):
        raise RoutingError(f"max_loops must be a whole number from 1, not {max_loops!r}")
    if time_limit_s is not None and not (
        isinstance(time_limit_s, Real) and 0 <= time_limit_s < math.inf
    ):
        raise RoutingError(f"time_limit_s must be a finite number from 0, not {time_limit_s!r}")
    if not isinstance(seed, Integral):
        raise RoutingError(f"seed must be a whole number, not {seed!r}")

    if isinstance(times, Sized) and getattr(times, "ndim", 1):
        check_size(algorithm, len(times) - 1, time_limit_s)  # Refuse before any compiling.

    from aoi_planner.routing.algorithms import run
    from aoi_planner.routing.matrix import checked_times
    from aoi_planner.routing.warm_up import warm_up

    warm_up()
    budget = Budget(time_limit_s, cancel)
    matrix = checked_times(times)
    check_size(algorithm, len(matrix) - 1, time_limit_s)
    return run(matrix, algorithm, int(max_loops or len(matrix)), warm_start, int(seed), budget)

"""Loading the compiled kernels, or compiling them the first time, before any clock runs."""

import threading
from collections.abc import Callable

import numpy as np
from numba.core import event

from aoi_planner.routing.algorithms import run
from aoi_planner.routing.bounds.ascent import Ascent, ascend
from aoi_planner.routing.budget import Budget
from aoi_planner.routing.crew import Crew, Drone
from aoi_planner.routing.loops.crew_search import CrewSearch
from aoi_planner.routing.loops.search import LoopSearch
from aoi_planner.routing.matrix import checked_times
from aoi_planner.routing.single_loop import can_prove
from aoi_planner.routing.tours.search import TourSearch

ANNOUNCEMENT = "compiling the route search; this takes up to 30 s, once after installing"

_lock = threading.Lock()
_done = threading.Event()


class _Herald(event.Listener):
    def __init__(self, announce: Callable[[str], object]) -> None:
        self._pending = [announce]

    def on_start(self, _: object) -> None:
        if self._pending:
            self._pending.pop()(ANNOUNCEMENT)

    def on_end(self, _: object) -> None:
        """Only the start is of interest."""


def warm_up(announce: Callable[[str], object]) -> None:
    """Reach every kernel once. `announce` is called only if there is compiling to do."""
    with _lock:
        if _done.is_set():
            return
        with event.install_listener("numba:compile", _Herald(announce)):
            _exercise()
        _done.set()


def _exercise() -> None:
    places = np.arange(7.0) ** 2 % 11
    times, order = checked_times(abs(places[:, None] - places)), list(range(7))
    run(times, "auto", 2, None, 0, Budget())
    ascend(times, 1, 0.5, 1, Budget())
    search = TourSearch(times, 0.5, Ascent(0.0, np.zeros(7)), order, 0)
    search.descend(Budget())
    search.kick([0.0])
    LoopSearch(times, 2, 0).race(order, [], 1, Budget())
    CrewSearch(Crew(times, np.zeros(7), [Drone()] * 2, 2), 0).mend(
        [[[order[1:]]], []], 1, 1, Budget()
    )
    if can_prove():
        from aoi_planner.routing.exact.branch_and_cut import BranchAndCut

        BranchAndCut(search.graph, order, 1.0).run(Budget(), 2)

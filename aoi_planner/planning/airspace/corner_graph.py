"""Joins the corners of obstacles into a visibility graph, and finds the quickest paths in it.

Two corners are joined if the straight line between them is clear. The quickest paths between all
corners are worked out once. Each point then remembers its times to the corners.
"""

from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from aoi_planner.core.arrays import Floats
from aoi_planner.model.flight_time import flight_times_s
from aoi_planner.model.settings import FlightSettings

if TYPE_CHECKING:
    from aoi_planner.planning.airspace.obstacles import Obstacles

REMEMBERED = 8192
"""The most places about which something is cached."""


class View(NamedTuple):
    """Holds how one point connects to the corners."""

    direct_s: Floats
    """The time to each corner that is in sight and at which a path could turn, or else infinity."""
    any_way_s: Floats
    """The time of the quickest path to each corner, which may lead over other corners."""


class CornerGraph:
    """Gives the paths that lead over at least one corner of these obstacles."""

    def __init__(self, obstacles: "Obstacles", flight: FlightSettings) -> None:
        self.obstacles = obstacles
        self._flight = flight
        self.view = lru_cache(REMEMBERED)(self._new_view)

    def corners_between(self, start: View, end: View) -> Floats | None:
        """Return the corners of the quickest path in order, or None if there is no path."""
        totals_s = start.any_way_s + end.direct_s
        if not np.isfinite(totals_s).any():
            return None
        corners = [int(totals_s.argmin())]
        while start.direct_s[corners[0]] > start.any_way_s[corners[0]] + 1e-9:
            corners.insert(0, int((start.any_way_s + self._hops_s[corners[0]]).argmin()))
        points: Floats = self.obstacles.corners[corners]
        return points

    def _new_view(self, east_m: float, north_m: float) -> View:
        direct_s = self._to_corners_s(np.array([east_m, north_m]))
        seen = np.isfinite(direct_s)
        any_way_s = (direct_s[seen, None] + self._ways_s[seen]).min(axis=0, initial=np.inf)
        return View(direct_s, any_way_s)

    def _to_corners_s(self, point: Floats) -> Floats:
        obstacles = self.obstacles
        useful = np.flatnonzero(obstacles.tangent(point))
        useful = useful[obstacles.sees(point, obstacles.corners[useful])]
        times_s = np.full(len(obstacles.corners), np.inf)
        distances_m = np.hypot(*(obstacles.corners[useful] - point).T)
        times_s[useful] = flight_times_s(distances_m, self._flight)
        return times_s

    @cached_property
    def _hops_s(self) -> Floats:
        """The time of the straight leg between each two corners, or infinity if it is no edge."""
        corners = self.obstacles.corners
        rows = [self._to_corners_s(corner) for corner in corners]
        hops_s = np.array(rows).reshape(len(corners), len(corners))
        np.fill_diagonal(hops_s, np.inf)
        return np.maximum(np.maximum(hops_s, hops_s.T), 1e-6)

    @cached_property
    def _ways_s(self) -> Floats:
        """The time of the quickest path between each two corners."""
        import networkx

        graph = networkx.from_numpy_array(np.where(np.isfinite(self._hops_s), self._hops_s, 0.0))
        return np.asarray(networkx.floyd_warshall_numpy(graph)) if graph else self._hops_s

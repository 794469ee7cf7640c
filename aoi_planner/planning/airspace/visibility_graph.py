"""Finds the quickest paths round the zones, with a visibility graph of their corners.

A leg is straight if that is clear. Otherwise it leads over corners, as `CornerGraph` finds them, so
a device that moves costs only one row of the matrix. If the zones have many corners, only those in
a `Window` around the places count.
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from aoi_planner.core.arrays import Floats
from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position, distance_matrix_m
from aoi_planner.model.flight_time import flight_times_s
from aoi_planner.model.settings import FlightSettings
from aoi_planner.model.zones import Fence, Zone
from aoi_planner.planning.airspace.corner_graph import REMEMBERED, CornerGraph, View
from aoi_planner.planning.airspace.window import Window

if TYPE_CHECKING:
    from aoi_planner.planning.airspace.obstacles import Obstacles

MAX_CORNERS = 1500  # The work to find the paths between all corners grows with the cube of this.
_FEW_CORNERS = 500  # Up to this many corners, all of them are used.
_MOST_KEPT = 2000  # Without zones, a matrix of more places is not worth its memory.
_ROOM_M = 100.0  # A window leaves at least this much room around each place.
_TOO_MANY = f"the zones among the devices have more than the limit of {MAX_CORNERS} corners"


class _Start(NamedTuple):
    """Holds where the paths of one place begin."""

    point: Floats | None
    """The place in the local frame, or the nearest clear point if it is in a zone or a margin.

    It is None if the place is shut in, so that no path leads to it or from it.
    """
    way_out: Position | None
    """The position of that nearest clear point, or None if the place itself is clear."""
    way_out_s: float


@lru_cache(maxsize=64)
def airspace(
    origin: Position,
    flight: FlightSettings,
    zones: tuple[Zone, ...],
    keep_out: tuple[Zone, ...] = (),
) -> "Airspace":
    """Return the airspace with these zones. It is cached, so that later plans reuse its paths.

    The circles in `keep_out` are avoided too, but get no margin.
    """
    return Airspace(origin, flight, zones, keep_out)


class Airspace:
    """Gives paths and their times. A time includes no hold, and is infinite if there is no path."""

    def __init__(
        self,
        origin: Position,
        flight: FlightSettings,
        zones: Sequence[Zone],
        keep_out: Sequence[Zone],
    ) -> None:
        self._origin = origin
        self._flight = flight
        self.fence = Fence(zones, origin)
        # A waypoint counts as reached on its acceptance radius, and the turn begins there.
        pad_m = flight.margin_m + flight.acceptance_radius_m
        self._padded = [*((zone, pad_m) for zone in zones), *((zone, 0.0) for zone in keep_out)]
        self._start = lru_cache(REMEMBERED)(self._new_start)
        self._window: Window | None = None
        self._graph: CornerGraph | None = None
        self._last: tuple[dict[Position, int], Floats] = {}, np.empty((0, 0))

    def times_s(self, places: Sequence[Position]) -> Floats:
        """Return the matrix of times between all places.

        Only the rows of places that are new since the last call are worked out.
        """
        known, before = self._last
        old = np.array([known.get(place, -1) for place in places])
        times = before[np.ix_(old, old)] if known else np.empty((len(places), len(places)))
        done = old >= 0
        if not self._padded and done.mean() < 0.9:
            times, done = (
                flight_times_s(distance_matrix_m(places), self._flight),
                np.ones_like(done),
            )
        for k in np.flatnonzero(~done).tolist():
            others = np.flatnonzero(done).tolist()
            row = self.times_from_s(places[k], [places[other] for other in others])
            times[k, others] = times[others, k] = row
            times[k, k], done[k] = 0.0, True
        if self._padded or len(places) <= _MOST_KEPT:
            self._last = {place: k for k, place in enumerate(places)}, times.copy()
        return times

    def times_from_s(self, start: Position, places: Sequence[Position]) -> Floats:
        """Return the time of the quickest path from `start` to each of the places."""
        times_s = flight_times_s(start.distances_m(places), self._flight)
        if not self._padded or not places:
            return times_s
        own, others = self._start(start), [self._start(place) for place in places]
        open_ones = np.array(
            [k for k, other in enumerate(others) if other.point is not None], dtype=int
        )
        found_s = np.full(len(places), np.inf)
        if own.point is None or not len(open_ones):
            return found_s
        points = np.array([others[k].point for k in open_ones])
        seen = self._covering(own.point, points).obstacles.sees(own.point, points)
        found_s[open_ones[seen]] = times_s[open_ones[seen]]
        for k in open_ones[seen].tolist():
            if own.way_out or others[k].way_out:
                found_s[k] = self._path_s(start, self.vias(start, places[k]) or [], places[k])
        if hidden := [others[k] for k in open_ones[~seen]]:
            ways_out_s = own.way_out_s + np.array([other.way_out_s for other in hidden])
            found_s[open_ones[~seen]] = ways_out_s + self._detours_s(own, hidden)[1]
        return found_s

    def vias(self, start: Position, end: Position) -> list[Position] | None:
        """Return the corners of the quickest path in order, or None if there is no path."""
        if not self._padded or start == end:
            return []
        own, other = self._start(start), self._start(end)
        if own.point is None or other.point is None:
            return None
        way = []
        if not self.sees(start, end):
            graph, _ = self._detours_s(own, [other])
            if (corners := graph.corners_between(_view(graph, own), _view(graph, other))) is None:
                return None
            way = [self._origin.moved(*corner) for corner in corners]
        return [position for position in (own.way_out, *way, other.way_out) if position]

    def sees(self, start: Position, end: Position) -> bool:
        """Return whether the straight line is clear, once each end is moved out of any margin."""
        if not self._padded:
            return True
        own, other = self._start(start).point, self._start(end).point
        if own is None or other is None:
            return False
        return bool(self._obstacles.sees(own, other[None])[0])

    def nearest_open(self, position: Position) -> Position:
        """Return the nearest position that is clear of the zones and their margins."""
        if not self._padded:
            return position
        point = np.array(self._origin.east_north_m(position))
        out = self._obstacles.nearest_open(point)
        return position if out is point else self._origin.moved(*out)

    def leg_s(self, start: Position, end: Position) -> float:
        """Return the time of a straight leg, whatever is in the way."""
        return float(flight_times_s(start.distance_m(end), self._flight))

    def _path_s(self, start: Position, vias: Sequence[Position], end: Position) -> float:
        places = [start, *vias, end]
        return sum(map(self.leg_s, places, places[1:]))

    @cached_property
    def _obstacles(self) -> "Obstacles":
        from aoi_planner.planning.airspace.obstacles import Obstacles

        return Obstacles(self._origin, self._padded)

    def _covering(self, start: Floats, ends: Floats) -> CornerGraph:
        """Return a graph whose window holds the points. Raise `InputError` if it is too large."""
        if len(self._obstacles.corners) <= _FEW_CORNERS:
            self._graph = self._graph or CornerGraph(self._obstacles, self._flight)
            return self._graph
        points = np.vstack([start, ends])
        if self._window is None or self._window.room_m(points).min() < _ROOM_M / 2:
            wanted = Window.around(points, _ROOM_M)
            # Places that were asked about earlier are forgotten, if there is no room for them too.
            if not (self._grow(wanted) or self._move_to(wanted)):
                raise InputError(_TOO_MANY)
        assert self._graph is not None
        return self._graph

    def _detours_s(self, start: _Start, ends: Sequence[_Start]) -> tuple[CornerGraph, Floats]:
        """Return a graph with the quickest paths over corners to these ends, and their times.

        If that would take too many corners, the paths are the quickest within a smaller window.
        """
        assert start.point is not None
        points, room_m = np.array([end.point for end in ends]), _ROOM_M
        while True:
            graph = self._covering(start.point, points)
            onward_s = np.array([_view(graph, end).direct_s for end in ends])
            times_s = (_view(graph, start).any_way_s + onward_s).min(axis=1, initial=np.inf)
            if self._window is None or len(graph.obstacles.corners) == len(self._obstacles.corners):
                return graph, times_s
            least_s = self._window.least_outside_m(start.point, points) / self._flight.speed_mps
            doubtful = [
                k
                for k in np.flatnonzero(times_s > least_s)
                if times_s[k] < np.inf or self._obstacles.are_connected(start.point, points[k])
            ]
            if not doubtful:
                return graph, times_s
            around = np.vstack([start.point, points[doubtful]])
            room_m = 2 * max(room_m, self._window.room_m(around).min())
            if not self._grow(Window.around(around, room_m)):
                if np.isinf(times_s[doubtful]).any():
                    raise InputError(_TOO_MANY)
                return graph, times_s

    def _grow(self, window: Window) -> bool:
        """Make the window hold this one too, and return True, unless it gets too many corners."""
        return self._move_to(window.joined(self._window) if self._window else window)

    def _move_to(self, window: Window) -> bool:
        obstacles = self._obstacles.within(window)
        if len(obstacles.corners) > MAX_CORNERS:
            return False
        self._window, self._graph = window, CornerGraph(obstacles, self._flight)
        return True

    def _new_start(self, position: Position) -> _Start:
        """Return where the paths of a place begin.

        Between two zones whose margins meet, the nearest clear point may lie beyond one of them.
        The place is then shut in, unless it is in a zone already and any way out will do.
        """
        fence = self.fence
        point = np.array(self._origin.east_north_m(position))
        if (out := self._obstacles.nearest_open(point)) is point:
            return _Start(point, None, 0.0)
        way_out = self._origin.moved(*out)
        if fence.broken_by(position, way_out) and not fence.broken_by(position, position):
            return _Start(None, None, 0.0)
        return _Start(out, way_out, self.leg_s(position, way_out))


def _view(graph: CornerGraph, start: _Start) -> View:
    assert start.point is not None
    return graph.view(*start.point.tolist())

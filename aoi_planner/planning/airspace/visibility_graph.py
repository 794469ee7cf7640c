"""Finds the quickest paths round the zones, with a visibility graph of their corners.

Two corners are joined if the straight line between them is clear. The quickest paths between all
corners are worked out once for a set of zones. Each place then remembers its times to the corners,
so a device that moves costs only one row of the matrix. Without zones, all legs are straight.
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from aoi_planner.core.arrays import Flags, Floats
from aoi_planner.core.geodesy import Position, distance_matrix_m
from aoi_planner.model.flight_time import LegEnd, flight_times_s
from aoi_planner.model.settings import FlightSettings
from aoi_planner.model.zones import Fence, Zone

if TYPE_CHECKING:
    from aoi_planner.planning.airspace.obstacles import Obstacles

_REMEMBERED = 8192  # The most places whose times to the corners are cached.


class Place(NamedTuple):
    """Holds a position, and how legs end there, which affects their time."""

    position: Position
    end: LegEnd = LegEnd.VIA


class _View(NamedTuple):
    """Holds how one place connects to the corners."""

    point: Floats | None
    """The place in the local frame, or the nearest clear point if it is in a zone or a margin.

    It is None if the place is shut in, so that no path leads to it or from it.
    """
    way_out: Position | None
    """The position of that nearest clear point, or None if the place itself is clear."""
    direct_s: Floats
    """The time to each corner that is in sight and at which a path could turn, or else infinity."""
    any_way_s: Floats
    """The time of the quickest path to each corner, which may lead over other corners."""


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
        self._view = lru_cache(_REMEMBERED)(self._new_view)
        self._last: tuple[dict[Place, int], Floats] = {}, np.empty((0, 0))

    def times_s(self, places: Sequence[Place]) -> Floats:
        """Return the matrix of times between all places.

        With zones, only the rows of places that are new since the last call are worked out.
        """
        if not self._padded:
            return self._straight_matrix(places)
        known, before = self._last
        old = np.array([known.get(place, -1) for place in places])
        times = before[np.ix_(old, old)] if known else np.empty((len(places), len(places)))
        done = old >= 0
        for k in np.flatnonzero(~done).tolist():
            others = np.flatnonzero(done).tolist()
            row = self.times_from_s(places[k], [places[other] for other in others])
            times[k, others] = times[others, k] = row
            times[k, k], done[k] = 0.0, True
        self._last = {place: k for k, place in enumerate(places)}, times.copy()
        return times

    def times_from_s(self, start: Place, places: Sequence[Place]) -> Floats:
        """Return the time of the quickest path from `start` to each of the places."""
        distances_m = start.position.distances_m([place.position for place in places])
        times_s = self._timed(distances_m, start.end, [place.end for place in places])
        if not self._padded or not places:
            return times_s
        own, views = self._view(start), [self._view(place) for place in places]
        seen = self._sees(own.point, [view.point for view in views])
        for k in np.flatnonzero(seen).tolist():
            if own.way_out or views[k].way_out:
                times_s[k] = self._path_s(start, self.vias(start, places[k]) or [], places[k])
        if not seen.all():
            hidden = np.flatnonzero(~seen)
            onward_s = np.array([views[k].direct_s for k in hidden])
            times_s[hidden] = (own.any_way_s + onward_s).min(axis=1, initial=np.inf)
        return times_s

    def vias(self, start: Place, end: Place) -> list[Position] | None:
        """Return the corners of the quickest path in order, or None if there is no path."""
        if not self._padded or start.position == end.position:
            return []
        own, other = self._view(start), self._view(end)
        corners: list[int] = []
        if not self._sees(own.point, [other.point])[0]:
            totals_s = own.any_way_s + other.direct_s
            if not np.isfinite(totals_s).any():
                return None
            corners = [int(totals_s.argmin())]
            while own.direct_s[corners[0]] > own.any_way_s[corners[0]] + 1e-9:
                corners.insert(0, int((own.any_way_s + self._hops_s[corners[0]]).argmin()))
        way = (self._origin.moved(*self._obstacles.corners[corner]) for corner in corners)
        return [position for position in (own.way_out, *way, other.way_out) if position]

    def sees(self, start: Place, end: Place) -> bool:
        """Return whether the straight line is clear, once each end is moved out of any margin."""
        if not self._padded:
            return True
        own, other = (self._open_point(place.position)[0] for place in (start, end))
        return bool(self._sees(own, [other])[0])

    def leg_s(self, start: Place, end: Place) -> float:
        """Return the time of a straight leg, whatever is in the way."""
        distance_m = start.position.distance_m(end.position)
        return float(flight_times_s(distance_m, self._flight, start.end, end.end))

    def _path_s(self, start: Place, vias: Sequence[Position], end: Place) -> float:
        places = [start, *map(Place, vias), end]
        return sum(map(self.leg_s, places, places[1:]))

    def _straight_matrix(self, places: Sequence[Place]) -> Floats:
        distances_m = distance_matrix_m([place.position for place in places])
        ends = [place.end for place in places]
        if len(set(ends)) == 1:
            return flight_times_s(distances_m, self._flight, ends[0], ends[0])
        return np.array(
            [self._timed(row, end, ends) for row, end in zip(distances_m, ends, strict=True)]
        )

    def _timed(self, distances_m: Floats, start: LegEnd, ends: Sequence[LegEnd]) -> Floats:
        times_s = np.empty(len(ends))
        for kind in set(ends):
            alike = np.array([end is kind for end in ends])
            times_s[alike] = flight_times_s(distances_m[alike], self._flight, start, kind)
        return times_s

    @cached_property
    def _obstacles(self) -> "Obstacles":
        from aoi_planner.planning.airspace.obstacles import Obstacles

        return Obstacles(self._origin, self._padded)

    def _to_corners_s(self, point: Floats, end: LegEnd) -> Floats:
        obstacles = self._obstacles
        useful = np.flatnonzero(obstacles.tangent(point))
        useful = useful[obstacles.sees(point, obstacles.corners[useful])]
        times_s = np.full(len(obstacles.corners), np.inf)
        distances_m = np.hypot(*(obstacles.corners[useful] - point).T)
        times_s[useful] = flight_times_s(distances_m, self._flight, end, LegEnd.VIA)
        return times_s

    @cached_property
    def _hops_s(self) -> Floats:
        """The time of the straight leg between each two corners, or infinity if it is no edge."""
        corners = self._obstacles.corners
        rows = [self._to_corners_s(corner, LegEnd.VIA) for corner in corners]
        hops_s = np.array(rows).reshape(len(corners), len(corners))
        np.fill_diagonal(hops_s, np.inf)
        return np.maximum(np.maximum(hops_s, hops_s.T), 1e-6)

    @cached_property
    def _ways_s(self) -> Floats:
        """The time of the quickest path between each two corners."""
        import networkx

        graph = networkx.from_numpy_array(np.where(np.isfinite(self._hops_s), self._hops_s, 0.0))
        return np.asarray(networkx.floyd_warshall_numpy(graph)) if graph else self._hops_s

    def _sees(self, point: Floats | None, targets: Sequence[Floats | None]) -> Flags:
        """Return for each target whether the line to it is clear. None is a shut-in place."""
        seen = np.array([point is not None and target is not None for target in targets])
        if point is not None and seen.any():
            seen[seen] = self._obstacles.sees(
                point, np.array([t for t in targets if t is not None])
            )
        return seen

    def _open_point(self, position: Position) -> tuple[Floats | None, Position | None]:
        """Return the `point` and the `way_out` of a position's view.

        Between two zones whose margins meet, the nearest clear point may lie beyond one of them.
        The position is then shut in, unless it is in a zone already and any way out will do.
        """
        point = np.array(self._origin.east_north_m(position))
        if (out := self._obstacles.nearest_open(point)) is point:
            return point, None
        way_out = self._origin.moved(*out)
        if self.fence.broken_by(position, way_out) and not self.fence.broken_by(position, position):
            return None, None
        return out, way_out

    def _new_view(self, place: Place) -> _View:
        out, way_out = self._open_point(place.position)
        if out is None:
            never_s = np.full(len(self._obstacles.corners), np.inf)
            return _View(None, None, never_s, never_s)
        way_out_s = self.leg_s(place, Place(way_out)) if way_out else 0.0
        direct_s = way_out_s + self._to_corners_s(out, LegEnd.VIA if way_out else place.end)
        seen = np.isfinite(direct_s)
        any_way_s = (direct_s[seen, None] + self._ways_s[seen]).min(axis=0, initial=np.inf)
        return _View(out, way_out, direct_s, any_way_s)

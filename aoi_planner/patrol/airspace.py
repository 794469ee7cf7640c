"""The quickest ways between places, round the zones: a visibility graph of their corners."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from aoi_planner.patrol.flight_time import End, flight_times_s
from aoi_planner.patrol.geodesy import Position, distance_matrix_m
from aoi_planner.patrol.settings import FlightSettings
from aoi_planner.patrol.zones import Fence, Zone
from aoi_planner.routing.arrays import Floats

if TYPE_CHECKING:
    from aoi_planner.patrol.obstacles import Obstacles

_REMEMBERED = 8192


class Place(NamedTuple):
    position: Position
    end: End = End.VIA


class _View(NamedTuple):
    """What is known of one place."""

    point: Floats
    """The place itself, or if that is within a margin, the way out of it."""
    way_out: Position | None
    direct_s: Floats
    """To each corner that is in sight and of use; infinite to the others."""
    any_way_s: Floats


@lru_cache(maxsize=64)
def airspace(
    origin: Position,
    flight: FlightSettings,
    zones: tuple[Zone, ...],
    keep_out: tuple[Zone, ...] = (),
) -> "Airspace":
    """`keep_out` gets no margin. What has been worked out is kept from one plan to the next."""
    return Airspace(origin, flight, zones, keep_out)


class Airspace:
    """Times are without holds, and infinite where there is no way."""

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
        """Between every two. With zones, only the rows of places new since the last call."""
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
        distances_m = start.position.distances_m([place.position for place in places])
        times_s = self._timed(distances_m, start.end, [place.end for place in places])
        if not self._padded or not places:
            return times_s
        own, views = self._view(start), [self._view(place) for place in places]
        points = np.array([view.point for view in views])
        seen = self._obstacles.sees(own.point, points)
        for k in np.flatnonzero(seen).tolist():
            if own.way_out or views[k].way_out:
                times_s[k] = self._path_s(start, self.vias(start, places[k]) or [], places[k])
        if not seen.all():
            hidden = np.flatnonzero(~seen)
            onward_s = np.array([views[k].direct_s for k in hidden])
            times_s[hidden] = (own.any_way_s + onward_s).min(axis=1, initial=np.inf)
        return times_s

    def vias(self, start: Place, end: Place) -> list[Position] | None:
        """The corners of the quickest way, if there is one."""
        if not self._padded or start.position == end.position:
            return []
        own, other = self._view(start), self._view(end)
        corners: list[int] = []
        if not self._obstacles.sees(own.point, other.point[None])[0]:
            totals_s = own.any_way_s + other.direct_s
            if not np.isfinite(totals_s).any():
                return None
            corners = [int(totals_s.argmin())]
            while own.direct_s[corners[0]] > own.any_way_s[corners[0]] + 1e-9:
                corners.insert(0, int((own.any_way_s + self._hops_s[corners[0]]).argmin()))
        way = (self._origin.moved(*self._obstacles.corners[corner]) for corner in corners)
        return [position for position in (own.way_out, *way, other.way_out) if position]

    def sees(self, start: Place, end: Place) -> bool:
        if not self._padded:
            return True
        points = (np.array(self._origin.east_north_m(place.position)) for place in (start, end))
        own, other = map(self._obstacles.nearest_open, points)
        return bool(self._obstacles.sees(own, other[None])[0])

    def leg_s(self, start: Place, end: Place) -> float:
        """Straight, whatever is in the way."""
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

    def _timed(self, distances_m: Floats, start: End, ends: Sequence[End]) -> Floats:
        times_s = np.empty(len(ends))
        for kind in set(ends):
            alike = np.array([end is kind for end in ends])
            times_s[alike] = flight_times_s(distances_m[alike], self._flight, start, kind)
        return times_s

    @cached_property
    def _obstacles(self) -> "Obstacles":
        from aoi_planner.patrol.obstacles import Obstacles

        return Obstacles(self._origin, self._padded)

    def _to_corners_s(self, point: Floats, end: End) -> Floats:
        obstacles = self._obstacles
        useful = np.flatnonzero(obstacles.tangent(point))
        useful = useful[obstacles.sees(point, obstacles.corners[useful])]
        times_s = np.full(len(obstacles.corners), np.inf)
        distances_m = np.hypot(*(obstacles.corners[useful] - point).T)
        times_s[useful] = flight_times_s(distances_m, self._flight, end, End.VIA)
        return times_s

    @cached_property
    def _hops_s(self) -> Floats:
        corners = self._obstacles.corners
        rows = [self._to_corners_s(corner, End.VIA) for corner in corners]
        hops_s = np.array(rows).reshape(len(corners), len(corners))
        np.fill_diagonal(hops_s, np.inf)
        return np.maximum(np.maximum(hops_s, hops_s.T), 1e-6)

    @cached_property
    def _ways_s(self) -> Floats:
        import networkx

        graph = networkx.from_numpy_array(np.where(np.isfinite(self._hops_s), self._hops_s, 0.0))
        return np.asarray(networkx.floyd_warshall_numpy(graph)) if graph else self._hops_s

    def _new_view(self, place: Place) -> _View:
        point = np.array(self._origin.east_north_m(place.position))
        out = self._obstacles.nearest_open(point)
        way_out = None if out is point else self._origin.moved(*out)
        way_out_s = self.leg_s(place, Place(way_out)) if way_out else 0.0
        direct_s = way_out_s + self._to_corners_s(out, End.VIA if way_out else place.end)
        seen = np.isfinite(direct_s)
        any_way_s = (direct_s[seen, None] + self._ways_s[seen]).min(axis=0, initial=np.inf)
        return _View(out, way_out, direct_s, any_way_s)

"""Turns the points that a search has chosen for one vehicle into its route.

The search knows zones and hills only roughly. So each waypoint is moved out of any zone here, each
leg gets its true way, and a device that this way does not pass closely enough gets a waypoint after
all. Needless waypoints are dropped first, because each one slows the vehicle down.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from aoi_planner.core.arrays import Floats
from aoi_planner.core.geodesy import Position
from aoi_planner.core.polylines import nearest_on_legs
from aoi_planner.model.route import Route
from aoi_planner.model.stop import Stop
from aoi_planner.planning.fleet.member import Member
from aoi_planner.planning.problem import Problem
from aoi_planner.planning.ranges.contact_times import with_holds
from aoi_planner.planning.ranges.reach import ROUNDING_M, heard_at_a_pad
from aoi_planner.planning.timetable import vias_between, with_ages
from aoi_planner.routing.close_enough.problem import (
    CloseEnoughProblem,
    Point,
    ServicePoint,
    SortiePoints,
)

ANSWER_S = 0.5
"""The least time at a waypoint with confirmed exchanges, until the vehicle is sent on."""
_LEAST_CYCLE_S = 1.0


class Layout:
    """Lays out routes for one vehicle."""

    def __init__(self, problem: Problem, discs: CloseEnoughProblem, member: Member) -> None:
        self._problem, self._discs, self.member = problem, discs, member
        self._origin, self._is_confirmed = problem.site.server, problem.settings.is_confirmed
        self._space = member.surroundings.space
        self.server = heard_at_a_pad(problem.server, member.slot.pad, member.slot.flight)
        self._route = lru_cache(4)(self._new_route)

    def route(self, sorties: Sequence[SortiePoints], keeps_first: bool) -> Route:
        """Return the route, or raise `InputError` if a leg has no way.

        With `keeps_first`, the first waypoint of each loop stays even if the route could pass it.
        """
        visits = [visit for sortie in sorties for visit in sortie]
        starts = frozenset(np.cumsum([0, *map(len, sorties)]).tolist())
        return self._route(tuple(self._thinned([*visits, visits[0]], keeps_first)), starts)

    def _new_route(self, closed: tuple[ServicePoint, ...], starts: frozenset[int]) -> Route:
        """Return the route for a closed list of visits. Those at `starts` begin a sortie."""
        visits = list(closed)
        marks = [k for k, visit in enumerate(visits) if visit.is_waypoint]
        named = {k: self._waypoint(visits[k], k in starts) for k in marks}
        stops = [
            stop
            for a, b in pairwise(marks)
            for stop in self._leg(named[a], visits[a + 1 : b], named[b])
        ]
        flight = self.member.slot.flight
        route = replace(self.member.at_rest, stops=tuple(stops), server=self.server)
        route = with_holds(route, flight, self._is_confirmed)
        if route.sorties[0].cycle_s < _LEAST_CYCLE_S:  # All devices are in range of one spot.
            first = replace(route.stops[0], hold_s=_LEAST_CYCLE_S)
            route = with_holds(
                replace(route, stops=(first, *route.stops[1:])), flight, self._is_confirmed
            )
        return with_ages(self.member, route)

    def open_position(self, visit: ServicePoint) -> Position:
        """Return a waypoint for the visit that is clear of the zones, at its point if possible."""
        usual = self._problem.stops[visit.node].position if visit.node else self.member.slot.pad
        if math.dist(visit.point, self._origin.east_north_m(usual)) < ROUNDING_M / 2:
            return usual
        wanted = self._origin.moved(*visit.point)
        if visit.node == 0:  # An exported mission flies straight between the pad and this point.
            is_open = self._space.vias(usual, wanted) == []
            return wanted if is_open else usual
        if (clear := self._space.nearest_open(wanted)) != wanted:
            offset = self._discs.centres[visit.node] - self._origin.east_north_m(clear)
            if np.hypot(*offset) > self._discs.radii_m[visit.node]:
                return usual
        is_shut_in = self._problem.space.vias(self.member.slot.pad, clear) is None
        return usual if is_shut_in else clear

    def _thinned(self, visits: SortiePoints, keeps_first: bool) -> SortiePoints:
        """Return the closed list of visits, less the waypoints that a straight leg serves."""
        marks = [k for k, visit in enumerate(visits) if visit.is_waypoint]
        before = 0
        for index, after in pairwise(marks[1:]):
            is_first = visits[before].node == 0
            is_needed = visits[index].node == 0 or (
                is_first and (keeps_first or not visits[after].node)
            )
            ends, between = (visits[before].point, visits[after].point), visits[before + 1 : after]
            if is_needed or self._misses_m(ends, between)[0].max() > 0 or not self._sees(*ends):
                before = index
            else:
                visits[index] = visits[index]._replace(is_waypoint=False)
        return visits

    def _sees(self, a: Point, b: Point) -> bool:
        return self._space.sees(self._origin.moved(*a), self._origin.moved(*b))

    def _misses_m(
        self, path: Sequence[Point] | Floats, visits: SortiePoints
    ) -> tuple[Floats, Floats]:
        """Return by how much the path misses each visit's disc, and where it is nearest.

        That place is the number of a leg plus a share of it.
        """
        nodes = [visit.node for visit in visits]
        gaps_m, shares = nearest_on_legs(self._discs.centres[nodes], path)
        leg, radii_m = gaps_m.argmin(axis=1), self._discs.radii_m[nodes]
        misses_m = np.where(radii_m > 0, gaps_m.min(axis=1) - radii_m - ROUNDING_M / 2, np.inf)
        return misses_m, leg + np.minimum(shares[np.arange(len(visits)), leg], 1 - 1e-9)

    def _waypoint(self, visit: ServicePoint, is_a_start: bool = False) -> Stop:
        """Return the visit's stop, with only the hold of what has no range."""
        problem, position = self._problem, self.open_position(visit)
        stop = problem.stops[visit.node]
        devices = stop.devices if visit.node else (self.server,)
        holds_s = [device.hold_s or 0.0 for device in devices if not device.range_m]
        hold_s = max([ANSWER_S if self._is_confirmed else 0.0, *holds_s])
        stop = self.member.surroundings.legs.placed(replace(stop, position=position, hold_s=hold_s))
        return replace(stop, landing_s=self.member.capacity.landing_s) if is_a_start else stop

    def _leg(self, start: Stop, visits: SortiePoints, end: Stop) -> list[Stop]:
        """Return `start` and the waypoints up to `end`, with the devices served en route."""
        stops = [start, *vias_between(self.member, start, end)]
        if not visits:
            return stops
        path = self._origin.offsets_m([stop.position for stop in (*stops, end)])
        misses_m, places = self._misses_m(path, visits)
        if misses_m.max() > 0:
            middle = self._waypoint(visits[worst := int(misses_m.argmax())])
            return self._leg(start, visits[:worst], middle) + self._leg(
                middle, visits[worst + 1 :], end
            )
        earliest = 0.0
        for visit, nearest in zip(visits, places.tolist(), strict=True):
            # The visits keep their order, as far as the discs allow.
            away_m = math.dist(_point_at(path, earliest), self._discs.centres[visit.node])
            place = max(nearest, earliest) if away_m <= self._discs.radii_m[visit.node] else nearest
            earliest, leg = place, int(place)
            passed = replace(
                self._problem.stops[visit.node],
                position=self._origin.moved(*_point_at(path, place)),
                hold_s=0.0,
                altitude_m=None,
            )
            stops[leg] = replace(stops[leg], en_route=(*stops[leg].en_route, passed))
        return stops


def _point_at(path: Floats, place: float) -> Point:
    leg = int(place)
    east_m, north_m = path[leg] + (place - leg) * (path[leg + 1] - path[leg])
    return east_m, north_m

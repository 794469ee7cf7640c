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
from aoi_planner.model.route import Route
from aoi_planner.model.stop import Stop
from aoi_planner.planning.fleet.member import Member
from aoi_planner.planning.problem import Problem
from aoi_planner.planning.ranges.contact_times import with_holds
from aoi_planner.planning.ranges.reach import ROUNDING_M, heard_at_a_pad
from aoi_planner.planning.timetable import vias_between, with_ages
from aoi_planner.routing.close_enough.problem import Call, Calls, CloseEnoughProblem, Point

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

    def route(self, sorties: Sequence[Calls], keeps_first: bool) -> Route:
        """Return the route, or raise `InputError` if a leg has no way.

        With `keeps_first`, the first waypoint of each loop stays even if the route could pass it.
        """
        calls = [call for sortie in sorties for call in sortie]
        starts = frozenset(np.cumsum([0, *map(len, sorties)]).tolist())
        return self._route(tuple(self._thinned([*calls, calls[0]], keeps_first)), starts)

    def _new_route(self, closed: tuple[Call, ...], starts: frozenset[int]) -> Route:
        """Return the route for a closed list of calls. Those at `starts` begin a sortie."""
        calls = list(closed)
        marks = [k for k, call in enumerate(calls) if call.is_waypoint]
        named = {k: self._waypoint(calls[k], k in starts) for k in marks}
        stops = [
            stop
            for a, b in pairwise(marks)
            for stop in self._leg(named[a], calls[a + 1 : b], named[b])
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

    def open_position(self, call: Call) -> Position:
        """Return a waypoint for the call that is clear of the zones, at its point if possible."""
        usual = self._problem.stops[call.node].position if call.node else self.member.slot.pad
        if math.dist(call.point, self._origin.east_north_m(usual)) < ROUNDING_M / 2:
            return usual
        wanted = self._origin.moved(*call.point)
        if call.node == 0:  # An exported mission flies straight between the pad and this point.
            is_open = self._space.vias(usual, wanted) == []
            return wanted if is_open else usual
        if (clear := self._space.nearest_open(wanted)) != wanted:
            offset = self._discs.centres[call.node] - self._origin.east_north_m(clear)
            if np.hypot(*offset) > self._discs.radii_m[call.node]:
                return usual
        is_shut_in = self._problem.space.vias(self.member.slot.pad, clear) is None
        return usual if is_shut_in else clear

    def _thinned(self, calls: Calls, keeps_first: bool) -> Calls:
        """Return the closed list of calls, less the waypoints that a straight leg serves."""
        marks = [k for k, call in enumerate(calls) if call.is_waypoint]
        before = 0
        for index, after in pairwise(marks[1:]):
            is_first = calls[before].node == 0
            is_needed = calls[index].node == 0 or (
                is_first and (keeps_first or not calls[after].node)
            )
            ends, between = (calls[before].point, calls[after].point), calls[before + 1 : after]
            if is_needed or self._misses_m(ends, between)[0].max() > 0 or not self._sees(*ends):
                before = index
            else:
                calls[index] = calls[index]._replace(is_waypoint=False)
        return calls

    def _sees(self, a: Point, b: Point) -> bool:
        return self._space.sees(self._origin.moved(*a), self._origin.moved(*b))

    def _misses_m(self, path: Sequence[Point] | Floats, calls: Calls) -> tuple[Floats, Floats]:
        """Return by how much the path misses each call's disc, and where it is nearest.

        That place is the number of a leg plus a share of it.
        """
        corners, nodes = np.asarray(path) @ (1, 1j), [call.node for call in calls]
        legs, offsets = (
            np.diff(corners),
            (self._discs.centres[nodes] @ (1, 1j))[:, None] - corners[:-1],
        )
        shares = ((offsets * legs.conjugate()).real / (abs(legs) ** 2 + 1e-12)).clip(0, 1 - 1e-9)
        gaps_m, radii_m = abs(offsets - shares * legs), self._discs.radii_m[nodes]
        leg = gaps_m.argmin(axis=1)
        misses_m = np.where(radii_m > 0, gaps_m.min(axis=1) - radii_m - ROUNDING_M / 2, np.inf)
        return misses_m, leg + shares[np.arange(len(calls)), leg]

    def _waypoint(self, call: Call, is_a_start: bool = False) -> Stop:
        """Return the call's stop, with only the hold of what has no range."""
        problem, position = self._problem, self.open_position(call)
        stop = problem.stops[call.node]
        devices = stop.devices if call.node else (self.server,)
        holds_s = [it.hold_s or 0.0 for it in devices if not it.range_m]
        hold_s = max([ANSWER_S if self._is_confirmed else 0.0, *holds_s])
        stop = self.member.surroundings.legs.placed(replace(stop, position=position, hold_s=hold_s))
        return replace(stop, landing_s=self.member.capacity.landing_s) if is_a_start else stop

    def _leg(self, start: Stop, calls: Calls, end: Stop) -> list[Stop]:
        """Return `start` and the waypoints up to `end`, with the passes for these calls."""
        stops = [start, *vias_between(self.member, start, end)]
        if not calls:
            return stops
        path = self._origin.offsets_m([stop.position for stop in (*stops, end)])
        misses_m, places = self._misses_m(path, calls)
        if misses_m.max() > 0:
            middle = self._waypoint(calls[worst := int(misses_m.argmax())])
            return self._leg(start, calls[:worst], middle) + self._leg(
                middle, calls[worst + 1 :], end
            )
        earliest = 0.0
        for call, nearest in zip(calls, places.tolist(), strict=True):
            # The calls keep their order, as far as the discs allow.
            away_m = math.dist(_point_at(path, earliest), self._discs.centres[call.node])
            place = max(nearest, earliest) if away_m <= self._discs.radii_m[call.node] else nearest
            earliest, leg = place, int(place)
            passed = replace(
                self._problem.stops[call.node],
                position=self._origin.moved(*_point_at(path, place)),
                hold_s=0.0,
                altitude_m=None,
            )
            stops[leg] = replace(stops[leg], passes=(*stops[leg].passes, passed))
        return stops


def _point_at(path: Floats, place: float) -> Point:
    leg = int(place)
    east_m, north_m = path[leg] + (place - leg) * (path[leg + 1] - path[leg])
    return east_m, north_m

"""Finds one vehicle's paths on its plan, round the zones and clear of other vehicles' pads.

A route already has the detours between its stops. A vehicle in flight also needs them for legs that
the planner could not know: from its present position to a join, and from the server to home. Over
terrain, these follow the coarse ground that the plan carries.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from aoi_planner.core.arrays import Floats
from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position
from aoi_planner.core.polylines import nearest_on_legs
from aoi_planner.model.flight_time import sloped_times_s
from aoi_planner.model.join import Join
from aoi_planner.model.plan import Plan
from aoi_planner.model.route import straight_s
from aoi_planner.model.stop import Stop, via
from aoi_planner.model.zones import Zone
from aoi_planner.planning.airspace.visibility_graph import airspace
from aoi_planner.planning.terrain.band import ROOMS_M, Band

_SAME_CORNER_M = 0.05  # Points that are closer together than this count as one corner.
_ON_THE_WAY_M = 3.0  # A vehicle that follows a leg stays about this near to it.


class Detours:
    """Gives paths and flight times for a plan of one vehicle."""

    def __init__(
        self,
        plan: Plan,
        more_zones: Sequence[Zone] = (),
        heights_m: Mapping[Position, float] | None = None,
    ) -> None:
        """`more_zones` are avoided as well as those of the plan.

        Over terrain, `heights_m` has the vehicle's height at positions that are no stops.
        """
        route, terrain = plan.route, plan.terrain
        zones = (*plan.zones, *plan.passed_zones_at(plan.flight.altitude_m), *more_zones)
        zones += terrain.hazards if terrain else ()
        self._space = airspace(plan.server, plan.flight, zones, route.keep_out)
        self.fence = self._space.fence
        self._flight = plan.flight
        self._band = Band(terrain.ground, plan.flight, route.layer) if terrain else None
        self._named = {stop.position: stop.altitude_m for stop in route.stops if stop.kind != "via"}
        self._heights_m = {} if heights_m is None else heights_m
        self._ways = route.ways if terrain and not more_zones else {}

    def via(self, position: Position) -> Stop:
        """Return a via at this position, with a height of its own if there is terrain."""
        if self._band is None:
            return via(position)
        height_m = self._heights_m.get(position, self._named.get(position))
        if height_m is None and math.isnan(height_m := self._band.height_m(position)):
            raise InputError(f"the terrain model has no ground at {position}")
        return via(position, height_m)

    def flights_s(self, start: Position, stops: Sequence[Stop]) -> Floats:
        """Return the flight time from `start` to each of the stops, without its hold.

        Over terrain, this allows only for the difference in height between the two ends.
        """
        level_s = self._space.times_from_s(start, [stop.position for stop in stops])
        if self._band is None:
            return level_s
        return sloped_times_s(level_s, list(map(self.via(start).rise_m, stops)), self._flight)

    def through_s(self, start: Position, stops: Sequence[Stop]) -> float:
        """Return the time to fly from `start` through the stops in order, with all their holds."""
        if self._band:
            legs = pairwise([self.via(start), *self.through(start, stops)])
            return math.fsum(straight_s(a, b, self._flight) + b.hold_s for a, b in legs)
        starts = zip([start, *(stop.position for stop in stops)], stops, strict=False)
        return math.fsum(self.flights_s(a, [stop])[0] + stop.hold_s for a, stop in starts)

    def vias(self, start: Position, end: Position) -> tuple[Stop, ...]:
        """Return the waypoints between two positions. Raise `InputError` if there is no path."""
        return self._between(self.via(start), self.via(end))

    def _between(self, start: Stop, end: Stop) -> tuple[Stop, ...]:
        ends = start.position, end.position
        if ends in self._ways and start.altitude_m == self._named[start.position]:
            return self._ways[ends]
        if (rest := self._rest_of_a_way(start, end)) is not None:
            return rest
        if (corners := self._space.vias(start.position, end.position)) is None:
            raise InputError(f"the zones leave no way from {start.position} to {end.position}")
        corners = [at for at in corners if at.distance_m(end.position) > _SAME_CORNER_M]
        # The height of a stop holds for the whole corridor around it.
        is_beside = start.position.distance_m(end.position) <= max(self._flight.margin_m, 1.0)
        if self._band is None or (is_beside and not corners and self._named.keys() & {*ends}):
            return tuple(map(via, corners))
        points = self._band.ground.origin.offsets_m([start.position, *corners, end.position])
        heights_m = start.altitude_m or 0.0, end.altitude_m or 0.0
        if (profile := self._band.profile(points, *heights_m, ROOMS_M[0])) is None:
            raise InputError(
                f"the terrain model lacks ground from {start.position} to {end.position}"
            )
        return tuple(self._band.vias(profile))

    def _rest_of_a_way(self, start: Stop, end: Stop) -> tuple[Stop, ...] | None:
        """Return the vias that are left, if `start` lies on one of the plan's own ways to `end`.

        Those were planned on finer ground and round the hills, so they are quicker than a new way.
        """
        for (first, last), vias in self._ways.items():
            if last == end.position:
                path = [via(first, self._named[first]), *vias, end]
                offsets_m = start.position.offsets_m([stop.position for stop in path])
                corners = np.column_stack([offsets_m, list(map(start.rise_m, path))])
                gaps_m, _ = nearest_on_legs(np.zeros((1, 3)), corners)
                if len(near := np.flatnonzero(gaps_m <= _ON_THE_WAY_M)):
                    return vias[near[0] :]
        return None

    def is_straight(self, start: Position, end: Position) -> bool:
        """Return whether the path needs no corner, other than to leave or enter a margin."""
        return self._space.sees(start, end)

    def through(self, start: Position, stops: Sequence[Stop]) -> list[Stop]:
        """Return the stops, each preceded by the corners on the way to it from `start` onwards."""
        legs = pairwise([self.via(start), *stops])
        return [
            waypoint for before, stop in legs for waypoint in (*self._between(before, stop), stop)
        ]

    def detoured(self, join: Join, here: Position, cycle: Sequence[Stop]) -> Join:
        """Return the join with the corners that it needs from `here` added to its lead-in.

        If the last corners are also those of the cycle, the vehicle joins the cycle that much
        earlier and flies them as part of it.
        """
        named = [stop for stop in join.lead_in if stop.kind != "via"]
        index = next(k for k in range(join.index, len(cycle)) if cycle[k].kind != "via")
        lead_in = self.through(here, [*named, cycle[index]])[:-1]
        while lead_in and index and lead_in[-1].kind == cycle[index - 1].kind == "via":
            if lead_in[-1].position.distance_m(cycle[index - 1].position) > _SAME_CORNER_M:
                break
            if lead_in[-1].rise_m(cycle[index - 1]):
                break
            lead_in, index = lead_in[:-1], index - 1
        return Join(index, tuple(lead_in))

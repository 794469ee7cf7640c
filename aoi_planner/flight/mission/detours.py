"""Finds one vehicle's paths on its plan, round the zones and clear of other vehicles' pads.

A route already has the detours between its stops. A vehicle in flight also needs them for legs that
the planner could not know: from its present position to a join, and from the server to home. Over
terrain, these follow the coarse ground that the plan carries.

All of this runs between two messages of the link, so it has to be quick even among many zones. A
path is first sought as if there were none, and then again with each zone that it has run into,
until it is clear. The times by which joins are only compared allow for the largest zones alone.
"""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import accumulate, pairwise

import numpy as np

from aoi_planner.core.arrays import Floats
from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position
from aoi_planner.core.polylines import nearest_on_legs
from aoi_planner.model.flight_time import sloped_times_s
from aoi_planner.model.join import Join
from aoi_planner.model.plan import Plan
from aoi_planner.model.route import path_s
from aoi_planner.model.stop import Stop, via
from aoi_planner.model.zones import Zone
from aoi_planner.planning.airspace.visibility_graph import Airspace, airspace
from aoi_planner.planning.terrain.band import ROOMS_M, Band

_SAME_CORNER_M = 0.05  # Points that are closer together than this count as one corner.
_ON_THE_WAY_M = 3.0  # A vehicle that follows a leg stays about this near to it.
_QUICK_CORNERS = 150  # The paths among this many corners are found in some hundredths of a second.
_CIRCLE_CORNERS = 12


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
        self._zones = (*zones, *(terrain.hazards if terrain else ()))
        self._server, self._flight, self._keep_out = plan.server, plan.flight, route.keep_out
        self._space = airspace(plan.server, plan.flight, self._zones, route.keep_out)
        self._rough = airspace(plan.server, plan.flight, _largest(self._zones), route.keep_out)
        self.fence = self._space.fence
        self._band = Band(terrain.ground, plan.flight, route.layer) if terrain else None
        self._named = {stop.position: stop.altitude_m for stop in route.stops if stop.kind != "via"}
        self._heights_m = {} if heights_m is None else heights_m
        self._ways = {} if more_zones else route.ways
        self._corners = lru_cache(None)(self._new_corners)

    def via(self, position: Position) -> Stop:
        """Return a via at this position, with a height of its own if there is terrain."""
        if self._band is None:
            return via(position)
        height_m = self._heights_m.get(position, self._named.get(position))
        return via(position, self.least_height_m(position) if height_m is None else height_m)

    def least_height_m(self, position: Position) -> float:
        """Return how low a new waypoint may be here. Raise `InputError` over unknown ground."""
        if self._band is None:
            return self._flight.altitude_m
        if math.isnan(height_m := self._band.height_m(position)):
            raise InputError(f"the terrain model has no ground at {position}")
        return height_m

    def flights_s(self, start: Position, stops: Sequence[Stop]) -> Floats:
        """Return about how long the flight from `start` to each stop takes, without its hold.

        Over terrain, this allows only for the difference in height between the two ends.
        """
        level_s = self._rough.times_from_s(start, [stop.position for stop in stops])
        if self._band is None:
            return level_s
        return sloped_times_s(level_s, list(map(self.via(start).rise_m, stops)), self._flight)

    def along_s(self, start: Position, waypoints: Sequence[Stop]) -> float:
        """Return the time to fly straight from `start` through the waypoints, with their holds."""
        holds_s = math.fsum(stop.hold_s for stop in waypoints)
        return path_s([self.via(start), *waypoints], self._flight) + holds_s

    def through_s(self, start: Position, stops: Sequence[Stop]) -> float:
        """Return the time to fly from `start` through the stops, with their detours and holds."""
        return self.along_s(start, self.through(start, stops))

    def vias(self, start: Position, end: Position) -> tuple[Stop, ...]:
        """Return the waypoints between two positions. Raise `InputError` if there is no path."""
        return self._between(self.via(start), self.via(end))

    def _between(self, start: Stop, end: Stop) -> tuple[Stop, ...]:
        ends = start.position, end.position
        if ends in self._ways and start.altitude_m == self._named[start.position]:
            return self._ways[ends]
        if self._band and (rest := self._rest_of_a_way(start, end)) is not None:
            return rest
        corners = [at for at in self._corners(*ends) if at.distance_m(ends[1]) > _SAME_CORNER_M]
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

    def _new_corners(self, start: Position, end: Position) -> list[Position]:
        """Return the corners of the quickest path round the zones, or raise `InputError`."""
        pad_m = self._flight.margin_m + self._flight.acceptance_radius_m
        in_the_way = dict.fromkeys(self._zones if self._rough is self._space else ())
        while True:
            space = self._space
            if len(in_the_way) < len(self._zones):
                space = Airspace(self._server, self._flight, list(in_the_way), self._keep_out)
            if (corners := space.vias(start, end)) is None:
                raise InputError(f"the zones leave no way from {start} to {end}")
            if space is self._space:
                return corners
            legs = pairwise([start, *corners, end])
            hit = dict.fromkeys(
                zone for leg in legs for zone in self.fence.all_broken_by(*leg, pad_m)
            )
            if hit.keys() <= in_the_way.keys():
                return corners
            in_the_way |= hit

    def _rest_of_a_way(self, start: Stop, end: Stop) -> tuple[Stop, ...] | None:
        """Return the vias that are left, if `start` lies on one of the plan's own ways to `end`.

        Those were planned on finer ground and round the hills, so they are quicker than a new way.
        """
        for (first, last), way in self._ways.items():
            places = [*(stop.position for stop in way), last]
            if end.position in places:
                vias = way[: places.index(end.position)]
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


@lru_cache(maxsize=16)
def _largest(zones: tuple[Zone, ...]) -> tuple[Zone, ...]:
    """Return the widest of the zones, as many as leave the search for paths quick, in order."""

    def width_m(zone: Zone) -> float:
        west, south, east, north = zone.bounds
        return 2 * zone.radius_m + 1e5 * math.hypot(east - west, north - south)

    widest = sorted(zones, key=width_m, reverse=True)
    totals = accumulate(_CIRCLE_CORNERS if zone.radius_m else len(zone.points) for zone in widest)
    kept = {zone for zone, total in zip(widest, totals, strict=True) if total <= _QUICK_CORNERS}
    return tuple(zone for zone in zones if zone in kept)

"""Finds one vehicle's paths on its plan, round the zones and clear of other vehicles' pads.

A route already has the detours between its stops. A vehicle in flight also needs them for legs that
the planner could not know: from its present position to a join, and from the server to home.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

from aoi_planner.core.arrays import Floats
from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position
from aoi_planner.model.join import Join
from aoi_planner.model.plan import Plan
from aoi_planner.model.stop import Stop, via
from aoi_planner.model.zones import Zone
from aoi_planner.planning.airspace.visibility_graph import Place, airspace

_SAME_CORNER_M = 0.05  # Points that are closer together than this count as one corner.


class Detours:
    """Gives paths and flight times for the first route of a plan, usually its only one."""

    def __init__(self, plan: Plan, more_zones: Sequence[Zone] = ()) -> None:
        """`more_zones` are avoided as well as those of the plan."""
        zones = (*plan.zones, *plan.passed_zones_at(plan.flight.altitude_m), *more_zones)
        self._space = airspace(plan.server, plan.flight, zones, plan.routes[0].keep_out)
        self.fence = self._space.fence

    def flights_s(self, start: Position, stops: Sequence[Stop]) -> Floats:
        """Return the flight time from `start` to each of the stops, without its hold."""
        places = [Place(stop.position, stop.end) for stop in stops]
        return self._space.times_from_s(Place(start, stops[0].end), places)

    def through_s(self, start: Position, stops: Sequence[Stop]) -> float:
        """Return the time to fly from `start` through the stops in order, with all their holds."""
        legs = zip([start, *(stop.position for stop in stops)], stops, strict=False)
        return math.fsum(self.flights_s(a, [stop])[0] + stop.hold_s for a, stop in legs)

    def vias(self, start: Position, end: Position) -> tuple[Stop, ...]:
        """Return the corners between two positions. Raise `InputError` if there is no path."""
        if (corners := self._space.vias(Place(start), Place(end))) is None:
            raise InputError(f"the zones leave no way from {start} to {end}")
        return tuple(via(at) for at in corners if at.distance_m(end) > _SAME_CORNER_M)

    def is_straight(self, start: Position, end: Position) -> bool:
        """Return whether the path needs no corner, other than to leave or enter a margin."""
        return self._space.sees(Place(start), Place(end))

    def through(self, start: Position, stops: Sequence[Stop]) -> list[Stop]:
        """Return the stops, each preceded by the corners on the way to it from `start` onwards."""
        places = pairwise([start, *(stop.position for stop in stops)])
        return [
            it for leg, stop in zip(places, stops, strict=True) for it in (*self.vias(*leg), stop)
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
            lead_in, index = lead_in[:-1], index - 1
        return Join(index, tuple(lead_in))

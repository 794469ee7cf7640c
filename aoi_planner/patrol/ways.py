"""The ways of one drone on its plan: round the zones, and clear of the other drones' pads."""

import math
from collections.abc import Sequence
from itertools import pairwise

from aoi_planner.patrol.airspace import Place, airspace
from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.geodesy import Position
from aoi_planner.patrol.plan import Join, Plan, Stop, via
from aoi_planner.routing.arrays import Floats

_SAME_CORNER_M = 0.05


class Ways:
    def __init__(self, plan: Plan) -> None:
        self._space = airspace(plan.server, plan.flight, plan.zones, plan.routes[0].keep_out)
        self.fence = self._space.fence

    def flights_s(self, start: Position, stops: Sequence[Stop]) -> Floats:
        """To each stop, without its hold."""
        places = [Place(stop.position, stop.end) for stop in stops]
        return self._space.times_from_s(Place(start, stops[0].end), places)

    def through_s(self, start: Position, stops: Sequence[Stop]) -> float:
        """Up to the end of the last hold."""
        legs = zip([start, *(stop.position for stop in stops)], stops, strict=False)
        return math.fsum(self.flights_s(a, [stop])[0] + stop.hold_s for a, stop in legs)

    def vias(self, start: Position, end: Position) -> tuple[Stop, ...]:
        """Raises `InputError` if there is no way."""
        if (corners := self._space.vias(Place(start), Place(end))) is None:
            raise InputError(f"the zones leave no way from {start} to {end}")
        return tuple(via(at) for at in corners if at.distance_m(end) > _SAME_CORNER_M)

    def is_straight(self, start: Position, end: Position) -> bool:
        """Whether the way needs no corner, other than to leave or enter a margin."""
        return self._space.sees(Place(start), Place(end))

    def through(self, start: Position, stops: Sequence[Stop]) -> list[Stop]:
        """The stops with their detours."""
        places = pairwise([start, *(stop.position for stop in stops)])
        return [
            it for leg, stop in zip(places, stops, strict=True) for it in (*self.vias(*leg), stop)
        ]

    def detoured(self, join: Join, here: Position, cycle: Sequence[Stop]) -> Join:
        """Corners that the cycle has too are flown as part of it."""
        named = [stop for stop in join.lead_in if stop.kind != "via"]
        index = next(k for k in range(join.index, len(cycle)) if cycle[k].kind != "via")
        lead_in = self.through(here, [*named, cycle[index]])[:-1]
        while lead_in and index and lead_in[-1].kind == cycle[index - 1].kind == "via":
            if lead_in[-1].position.distance_m(cycle[index - 1].position) > _SAME_CORNER_M:
                break
            lead_in, index = lead_in[:-1], index - 1
        return Join(index, tuple(lead_in))

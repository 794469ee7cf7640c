"""Chooses what a vehicle flies on one battery.

On the ground, that is the sortie of the device whose last try is longest ago. If an earlier flight
has left that device over, the new flight begins with it. In the air, it is how many of the
remaining stops still leave the time to reach the server.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise, takewhile
from typing import NamedTuple

from aoi_planner.core.geodesy import Position
from aoi_planner.flight.mission.detours import Detours
from aoi_planner.flight.tracking.tries import Tries
from aoi_planner.model.plan import Plan
from aoi_planner.model.route import Route, timed
from aoi_planner.model.stop import Stop


class Turn(NamedTuple):
    """Says which devices are next."""

    sortie: Route
    left_over: tuple[Stop, ...] = ()
    """If the flight is to begin within the sortie, its devices and server visits from there on."""


def next_turn(route: Route, tries: Tries) -> Turn:
    """Return the turn of the device whose last try is longest ago. The first one wins a tie."""
    stops = [(sortie, stop) for sortie in route.sorties for stop in sortie.device_stops]
    if not stops:
        return Turn(route.sorties[0])
    sortie, first = min(stops, key=lambda entry: tries.latest(entry[1]))
    named = [stop for stop in sortie.flown if stop.kind != "via"]
    if first is sortie.device_stops[0] or not tries.is_left_over(first):
        return Turn(sortie)
    return Turn(sortie, tuple(named[named.index(first) :]))


def remainder(
    plan: Plan,
    here: Position,
    due: Sequence[Stop],
    allowance_s: float,
    detours: Detours | None = None,
) -> tuple[Route, list[str]]:
    """Return a route that ends the flight, and the ids of the devices that it leaves out.

    It takes the stops that are `due` in order, up to the last from which the server can be reached
    within `allowance_s`. Their positions are those in `plan`, and a stop that the plan no longer
    has is dropped. The route is for a single pass that begins `here`. It follows `detours`, or
    else the plan's own.
    """
    route, detours = plan.route, detours or Detours(plan)
    server = replace(route.stops[0], landing_s=0.0)
    stops = _as_planned(due, route, server)
    places = [here, *(stop.position for stop in stops)]
    legs_s = (detours.through_s(at, [stop]) for at, stop in zip(places, stops, strict=False))
    flown_s = list(takewhile(lambda time_s: time_s <= allowance_s, accumulate(legs_s)))

    def fits(count: int) -> bool:
        """Over terrain, a new way home may be slower than the planned one through further stops."""
        if stops[count - 1] == server:
            return True
        left_s, at = allowance_s - flown_s[count - 1], places[count]
        is_plausible = detours.along_s(at, [server]) <= left_s
        return is_plausible and detours.through_s(at, [server]) <= left_s

    kept = next(filter(fits, range(len(flown_s), 0, -1)), 0)
    served = {member.id for stop in stops[:kept] for member in stop.served}
    left_out = [member.id for stop in stops[kept:] for member in stop.served]
    named = [
        stop
        for before, stop in pairwise([None, *stops[:kept], server])
        if stop and (stop != server or before != server)
    ]
    *waypoints, _ = detours.through(here, named)
    part = timed(replace(route, stops=(server, *waypoints)), plan.flight)
    return part, [name for name in dict.fromkeys(left_out) if name not in served]


def _as_planned(due: Sequence[Stop], route: Route, server: Stop) -> list[Stop]:
    """Return the stops of the route that serve the same devices as `due`, each once in a loop.

    Devices that shared a stop may have been moved apart since, and others may have come together.
    """
    known = {member.id: stop for stop in route.device_stops for member in stop.members}
    stops: list[Stop] = []
    loop_start = 0
    for member in (member for stop in due for member in stop.members):
        if member.kind == "server":
            stops.append(server)
            loop_start = len(stops)
        elif (stop := known.get(member.id)) and stop not in stops[loop_start:]:
            stops.append(stop)
    return stops

"""Chooses what a vehicle flies on one battery.

On the ground, that is which sortie is due and with which loop it begins. In the air, it is how many
of the remaining stops still leave the time to reach the server.
"""

from collections.abc import Sequence
from dataclasses import replace

from aoi_planner.core.geodesy import Position
from aoi_planner.flight.mission.detours import Detours
from aoi_planner.model.ages import AgeMeter
from aoi_planner.model.plan import Plan
from aoi_planner.model.route import Route, timed
from aoi_planner.model.settings import FlightSettings
from aoi_planner.model.stop import Stop


def due_sortie(route: Route, ages: AgeMeter, now_s: float) -> Route:
    """Return the sortie of the device that has waited longest.

    A device that a flight had to give up counts as waiting only since that try. Otherwise it could
    keep all the other sorties waiting.
    """

    def tried_s(sortie: Route) -> float:
        return min(ages.tried_s(stop.id, now_s) for stop in sortie.device_stops)

    return min(route.sorties, key=tried_s)


def beginning_with(sortie: Route, names: Sequence[str], flight: FlightSettings) -> Route | None:
    """Return the sortie rotated to begin with the loop of the first of `names` that it serves.

    Return None if it begins with that loop already, or serves none of them.
    """
    ids = [stop.id for stop in sortie.stops]
    place = next((ids.index(name) for name in names if name in ids), 0)
    start = max(k for k in range(place + 1) if sortie.stops[k].kind == "server")
    stops = (*sortie.stops[start:], *sortie.stops[:start])
    return timed(replace(sortie, stops=stops), flight) if start else None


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
    kept, flown_s, at = 0, 0.0, here
    for count, stop in enumerate(stops, 1):
        flown_s, at = flown_s + detours.through_s(at, [stop]), stop.position
        if flown_s > allowance_s:
            break
        # Over terrain, a new way home may be slower than the planned one through further stops.
        if flown_s + (detours.through_s(at, [server]) if stop != server else 0.0) <= allowance_s:
            kept = count
    left_out = [member.id for stop in stops[kept:] for member in stop.served]
    named = [
        stop
        for k, stop in enumerate([*stops[:kept], server])
        if stop != server or k == 0 or stops[k - 1] != server
    ]
    *before, _ = detours.through(here, named)
    return timed(replace(route, stops=(server, *before)), plan.flight), left_out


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

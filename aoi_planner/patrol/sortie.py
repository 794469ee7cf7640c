"""What a drone flies on one battery."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from aoi_planner.patrol.ages import AgeMeter
from aoi_planner.patrol.geodesy import Position
from aoi_planner.patrol.plan import Plan, Route, Stop, timed
from aoi_planner.patrol.settings import FlightSettings
from aoi_planner.patrol.ways import Ways


def due_sortie(route: Route, ages: AgeMeter, now_s: float, tried_s: Mapping[str, float]) -> Route:
    """That of the device that has waited longest.

    One that the last flight had to give up has waited only since that try, `tried_s`, lest it
    keep all the others waiting.
    """

    def emptied_s(sortie: Route) -> float:
        return min(tried_s.get(s.id, ages.emptied_s(s.id, now_s)) for s in sortie.device_stops)

    return min(route.sorties, key=emptied_s)


def beginning_with(sortie: Route, names: Sequence[str], flight: FlightSettings) -> Route | None:
    """The same loops from that of the first of these devices on, if that is another order."""
    ids = [stop.id for stop in sortie.stops]
    place = next((ids.index(name) for name in names if name in ids), 0)
    start = max(k for k in range(place + 1) if sortie.stops[k].kind == "server")
    stops = (*sortie.stops[start:], *sortie.stops[:start])
    return timed(replace(sortie, stops=stops), flight) if start else None


def remainder(
    plan: Plan, here: Position, due: Sequence[Stop], allowance_s: float
) -> tuple[Route, list[str]]:
    """As many of the stops that are `due` as leave time to reach the server, and the other ids.

    They are taken at their places in `plan`. The route is for one pass, beginning `here`.
    """
    route, ways = plan.routes[0], Ways(plan)
    server = replace(route.stops[0], landing_s=0.0)
    known = {member.id: stop for stop in route.device_stops for member in stop.members}
    wanted = [server if stop.kind == "server" else known.get(stop.id) for stop in due]
    stops = [stop for stop in wanted if stop]
    kept, flown_s, at = 0, 0.0, here
    for stop in stops:
        flown_s, at = flown_s + ways.through_s(at, [stop]), stop.position
        if flown_s + (ways.through_s(at, [server]) if stop != server else 0.0) > allowance_s:
            break
        kept += 1
    left_out = [member.id for stop in stops[kept:] if stop != server for member in stop.members]
    named = [
        stop
        for k, stop in enumerate([*stops[:kept], server])
        if stop != server or k == 0 or stops[k - 1] != server
    ]
    *before, _ = ways.through(here, named)
    return timed(replace(route, stops=(server, *before)), plan.flight), left_out

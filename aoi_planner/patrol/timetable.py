"""From one drone's duty to its route: the detours, the times and the ages."""

from collections.abc import Sequence
from dataclasses import replace

from aoi_planner.patrol.airspace import airspace
from aoi_planner.patrol.berths import Berth
from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.flight_time import landing_s
from aoi_planner.patrol.plan import Route, Stop, timed, via
from aoi_planner.patrol.problem import Problem, place_of
from aoi_planner.patrol.zones import Zone
from aoi_planner.routing.crew import Duty


def route_at_rest(problem: Problem, berth: Berth, keep_out: tuple[Zone, ...]) -> Route:
    server = replace(problem.stops[0], position=berth.pad)
    return Route(berth.vehicle, 0.0, (server,), berth.flight.altitude_m, keep_out)


def route_of(problem: Problem, duty: Duty, berth: Berth, keep_out: tuple[Zone, ...]) -> Route:
    """A stop's exchange of data counts as done when its hold ends."""
    server = replace(problem.stops[0], position=berth.pad)
    named: list[Stop] = []
    for sortie in duty:
        for number, loop in enumerate(sortie):
            named.append(server if number else replace(server, landing_s=landing_s(berth.flight)))
            named += [problem.stops[node] for node in loop]
    # At one height for all, so that the drones share what has been worked out.
    spaces = [problem.space]
    if keep_out:
        spaces.insert(
            0, airspace(problem.site.server, problem.settings.flight, problem.site.zones, keep_out)
        )
    stops: list[Stop] = []
    for stop, after in zip(named, [*named[1:], server], strict=True):
        ways = (space.vias(place_of(stop), place_of(after)) for space in spaces)
        if (vias := next((way for way in ways if way is not None), None)) is None:
            raise InputError(f"the zones leave no way from {stop.id!r} to {after.id!r}")
        stops += [stop, *map(via, vias)]
    route = timed(
        Route(berth.vehicle, 0.0, tuple(stops), berth.flight.altitude_m, keep_out), berth.flight
    )
    return replace(route, stops=_with_ages(route.stops, route.cycle_s))


def _with_ages(stops: Sequence[Stop], cycle_s: float) -> tuple[Stop, ...]:
    aged, delivered_s = [], cycle_s + stops[0].hold_s
    for stop in reversed(stops):
        done_s = stop.arrival_s + stop.hold_s
        if stop.kind == "server":
            delivered_s = done_s
        aged.append(
            replace(stop, max_age_s=cycle_s + delivered_s - done_s)
            if stop.kind == "device"
            else stop
        )
    return tuple(reversed(aged))

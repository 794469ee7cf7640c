"""Turns the loops that a search has given to a vehicle into its route.

The search knows only node numbers. This adds the vehicle's pad, its landings and the vias of its
legs, and then works out the arrival time at each stop and the worst age of each device.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from aoi_planner.core.errors import InputError
from aoi_planner.model.cycle_ages import CYCLES, worst_ages_s
from aoi_planner.model.route import Route, timed
from aoi_planner.model.stop import Stop
from aoi_planner.planning.fleet.member import Member
from aoi_planner.planning.ranges.contact_times import visits_in_range
from aoi_planner.routing.fleet.problem import VehicleSchedule


def route_of(member: Member, stops: Sequence[Stop], schedule: VehicleSchedule) -> Route:
    """Return the route that flies this schedule of the stops. Raise `InputError` without a way."""
    server = member.at_rest.stops[0]
    named: list[Stop] = []
    for sortie in schedule:
        for number, loop in enumerate(sortie):
            named.append(server if number else replace(server, landing_s=member.capacity.landing_s))
            named += [member.placed(stops[node]) for node in loop]
    legs = zip(named, [*named[1:], server], strict=True)
    flown = tuple(
        stop for start, end in legs for stop in (start, *vias_between(member, start, end))
    )
    return with_ages(member, timed(replace(member.at_rest, stops=flown), member.slot.flight))


def vias_between(member: Member, start: Stop, end: Stop) -> tuple[Stop, ...]:
    """Return the waypoints between two stops, or raise `InputError` if there is no way."""
    leg = member.surroundings.leg(start, end)
    if leg.time_s == math.inf:
        raise InputError(f"the zones leave no way from {start.id!r} to {end.id!r}")
    return leg.vias


def with_ages(member: Member, route: Route) -> Route:
    """Return the timed route with each device's worst age. That of an unserved one is infinite."""
    flight, is_confirmed = member.slot.flight, member.settings.is_confirmed
    visits = (
        visits_in_range(route, flight, is_confirmed) if route.server else _visits_overhead(route)
    )
    ages_s = worst_ages_s(visits)

    def aged(stop: Stop) -> Stop:
        own_s = (ages_s.get(device.id, math.inf) for device in stop.devices)
        return replace(
            stop, max_age_s=max(own_s, default=None), en_route=tuple(map(aged, stop.en_route))
        )

    return replace(route, stops=tuple(map(aged, route.stops)))


def _visits_overhead(route: Route) -> Iterator[tuple[str, float]]:
    """Yield the visits of a route that uses no range. Each counts when its hold ends."""
    for cycle in range(CYCLES):
        for stop in route.stops:
            done_s = cycle * route.cycle_s + stop.arrival_s + stop.hold_s
            yield from ((served.id, done_s) for served in stop.devices or [stop] if served.id)

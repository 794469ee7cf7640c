"""Turns the loops that the search has given to a vehicle into its route.

The search knows only node numbers. This adds the vehicle's pad, its landings and the corners of its
detours, and then works out the arrival time at each stop and the peak age of each device.
"""

from collections.abc import Sequence
from dataclasses import replace

from aoi_planner.core.errors import InputError
from aoi_planner.model.flight_time import landing_s
from aoi_planner.model.route import Route, timed
from aoi_planner.model.stop import Stop, via
from aoi_planner.model.zones import Zone
from aoi_planner.planning.airspace.visibility_graph import airspace
from aoi_planner.planning.fleet.vehicle_slots import VehicleSlot
from aoi_planner.planning.problem import Problem
from aoi_planner.routing.fleet.problem import VehicleSchedule


def route_at_rest(problem: Problem, slot: VehicleSlot, keep_out: tuple[Zone, ...]) -> Route:
    """Return the route of a spare vehicle, which has only its pad and its layer."""
    return _route(slot, [problem.stop_of(slot, 0)], keep_out)


def _route(slot: VehicleSlot, stops: Sequence[Stop], keep_out: tuple[Zone, ...]) -> Route:
    layer = slot.flight.altitude_m, keep_out, slot.thickness_m, slot.home_m
    return Route(slot.vehicle, 0.0, tuple(stops), *layer)


class Ways:
    """Gives one vehicle's ways between stops. They avoid `keep_out` too, where they can."""

    def __init__(self, problem: Problem, slot: VehicleSlot, keep_out: tuple[Zone, ...]) -> None:
        self._problem, self._slot = problem, slot
        # The paths are found at one height for all vehicles, so that they share the cached ones.
        self.space = problem.space
        if keep_out:
            flight = problem.settings.flight
            self.space = airspace(problem.site.server, flight, problem.zones, keep_out)

    def vias(self, a: Stop, b: Stop) -> list[Stop]:
        """Return the waypoints between two stops, or raise `InputError` if there is no way."""
        for space in (self.space, self._problem.space):
            if self._problem.terrain:
                if (vias := self._problem.legs_of(self._slot, space).vias(a, b)) is not None:
                    return vias
            elif (corners := space.vias(a.position, b.position)) is not None:
                return list(map(via, corners))
        raise InputError(f"the zones leave no way from {a.id!r} to {b.id!r}")


def route_of(
    problem: Problem, schedule: VehicleSchedule, slot: VehicleSlot, keep_out: tuple[Zone, ...]
) -> Route:
    """Return the route that flies this schedule, or raise `InputError` if a leg has no path."""
    server = problem.stop_of(slot, 0)
    named: list[Stop] = []
    for sortie in schedule:
        for number, loop in enumerate(sortie):
            named.append(server if number else replace(server, landing_s=landing_s(slot.flight)))
            named += [problem.stop_of(slot, node) for node in loop]
    ways, legs = Ways(problem, slot, keep_out), zip(named, [*named[1:], server], strict=True)
    stops = [it for stop, after in legs for it in (stop, *ways.vias(stop, after))]
    route = timed(_route(slot, stops, keep_out), slot.flight)
    return replace(route, stops=with_ages(route.stops, route.cycle_s))


def with_ages(stops: Sequence[Stop], cycle_s: float) -> tuple[Stop, ...]:
    """Return the stops with each device's peak age: a cycle, plus the time until delivery.

    A stop's exchange of data counts as done when its hold ends.
    """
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

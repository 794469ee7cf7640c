"""Translates between a site with ranges and the close-enough routing problem."""

import math
from collections.abc import Sequence

import numpy as np

from aoi_planner.core.arrays import Floats
from aoi_planner.model.flight_time import flight_times_s
from aoi_planner.model.route import Route
from aoi_planner.planning.fleet.member import Member
from aoi_planner.planning.problem import Problem
from aoi_planner.planning.ranges.layout import ANSWER_S
from aoi_planner.planning.ranges.reach import ROUNDING_M, disc_radius_m, heard_at_a_pad, reach_m
from aoi_planner.routing.close_enough.points import best_points
from aoi_planner.routing.close_enough.problem import (
    CloseEnoughProblem,
    Disc,
    ServicePoint,
    SortiePoints,
    VehicleDiscs,
)

_LONG_M = 10_000.0  # A leg of this length reaches full speed.
_NO_DETOUR_S = 2.0  # A leg that takes no more than this longer than expected is straight.


def close_enough_problem(
    problem: Problem, times: Floats, members: Sequence[Member]
) -> CloseEnoughProblem:
    """Return the search's input for these vehicles. Node 0 is the server itself."""
    settings, origin = problem.settings, problem.site.server
    flight, speed_mps = settings.flight, settings.speed_mps
    centres = origin.offsets_m([stop.device_position for stop in problem.stops])
    usual = origin.offsets_m([stop.position for stop in problem.stops])
    devices = [stop.devices or (problem.server,) for stop in problem.stops]
    radii_m = np.array([disc_radius_m(spot, flight) for spot in devices])
    holds_m = np.array(
        [
            max(speed_mps * (device.hold_s or 0) - 2 * reach_m(device, flight) for device in spot)
            for spot in devices
        ]
    ).clip(speed_mps * ANSWER_S if settings.is_confirmed else 0.0)
    is_beyond = np.hypot(*(usual - centres).T) > radii_m + ROUNDING_M / 2  # Zones cover the disc.
    centres[is_beyond], radii_m[is_beyond] = usual[is_beyond], 0.0
    turn_m = speed_mps * float(flight_times_s(_LONG_M, flight)) - _LONG_M
    vehicles = [_vehicle(problem, member) for member in members]
    has_detours = problem.layout.common.all_zones
    detours_m = speed_mps * _detours_s(problem, times, usual) if has_detours else np.empty((0, 0))
    return CloseEnoughProblem(centres, radii_m, holds_m, max(0.0, turn_m), detours_m, vehicles)


def _vehicle(problem: Problem, member: Member) -> VehicleDiscs:
    """Return a vehicle's limits. Its cycle begins over its pad, unless it flies alone and level."""
    slot, flight, origin = member.slot, member.slot.flight, problem.site.server
    pad = origin.east_north_m(slot.pad)
    drop_off = Disc(pad, disc_radius_m([heard_at_a_pad(problem.server, slot.pad, flight)], flight))
    needs_its_pad = flight.endurance_s or member.surroundings.terrain or not problem.is_lone
    return VehicleDiscs(
        Disc(pad, 0.0) if needs_its_pad else drop_off,
        drop_off,
        flight.speed_mps * member.capacity.sortie_s,
        flight.speed_mps * member.capacity.landing_s,
        problem.settings.max_loops or len(problem.stops),
    )


def _detours_s(problem: Problem, times: Floats, points: Floats) -> Floats:
    """Return how much longer each leg of the problem's matrix takes than a straight, level one."""
    places, stops = points @ (1, 1j), problem.stops
    halves_s = np.array([stop.hold_s for stop in stops]) / 2
    straight_s = flight_times_s(abs(places - places[:, None]), problem.settings.flight)
    detours_s = times - straight_s - halves_s - halves_s[:, None]
    return np.where(detours_s > _NO_DETOUR_S, detours_s, 0.0)


def service_points_of(
    route: Route, problem: Problem, discs: CloseEnoughProblem
) -> list[SortiePoints]:
    """Return a route's sorties, without the devices that are gone or can no longer be served so."""
    sorties: list[SortiePoints] = []
    for sortie in route.sorties:
        sorties.append([])
        for stop in sortie.stops:
            for served in (stop, *stop.en_route):
                node, point = (
                    problem.nodes.get(served.id),
                    problem.site.server.east_north_m(served.position),
                )
                if node is None or problem.stops[node].id != served.id:
                    continue
                if not node or math.dist(point, discs.centres[node]) <= discs.radii_m[node] + 1:
                    sorties[-1].append(ServicePoint(node, point, is_waypoint=served is stop))
    return sorties


def with_best_points(
    route: Route, problem: Problem, discs: CloseEnoughProblem, vehicle: VehicleDiscs
) -> list[SortiePoints]:
    """Return the sorties of a route that has no passes, in its order but with the best points.

    On level ground, the corners of its detours stay where they are meanwhile.
    """
    sorties = []
    for sortie in route.sorties:
        stops = [stop for stop in sortie.stops if stop.kind != "via" or stop.altitude_m is None]
        nodes = [problem.nodes.get(stop.id) for stop in stops]
        circles, weights, weight = [], [], 1.0
        for index, (stop, node) in enumerate(zip(stops, nodes, strict=True)):
            if node is None:
                circles.append(Disc(problem.site.server.east_north_m(stop.position), 0.0))
            elif node:
                circles.append(Disc(tuple(discs.centres[node]), discs.radii_m[node]))
                weight = 1 + 1 / route.loops  # From here on, the leg is part of a carry too.
            else:
                circles.append(vehicle.drop_off if index else vehicle.start)
                weight = 1.0
            weights.append(weight)
        chosen = zip(nodes, best_points(circles, weights), strict=True)
        sorties.append([ServicePoint(node, point) for node, point in chosen if node is not None])
    return sorties

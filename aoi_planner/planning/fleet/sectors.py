"""Divides the compass around the server among the vehicles of a fleet, one sector for each.

A border may lie at any bearing that is clear of the devices, and of the ways to those that a
battery only just reaches. The borders are chosen by local search. A sector is rated by the MAI that
its vehicle gets from the best split of one round trip, cut down to the devices in that sector.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np

from aoi_planner.core.arrays import Floats
from aoi_planner.model.separation import Sector
from aoi_planner.planning.fleet.separation import sector_clearance_m
from aoi_planner.planning.problem import Problem
from aoi_planner.planning.travel_times import TravelTimes
from aoi_planner.routing.fleet.problem import VehicleCapacity
from aoi_planner.routing.fleet.split import into_sorties
from aoi_planner.routing.solve import solve

_BINS = 3600  # Bearings are looked at in tenths of a degree.
_TIGHT = 0.9  # A battery only just reaches a device whose own flight takes this share of it.
_SPARE_M = 3.0  # A device is this much farther from a border than the vehicle has to stay.
_STARTS = 8  # The local search starts from so many rotations of an even division.
_UNSERVED_S = 1e6  # This is the cost of a device that its sector's vehicle cannot reach.


def divisions(
    problem: Problem, times: TravelTimes, vehicles: Sequence[VehicleCapacity], inner_m: float
) -> Iterator[tuple[Sector, ...]]:
    """Yield good divisions among these vehicles, the best first, for the problem of a lone one.

    The sectors begin `inner_m` from the server. There is no division if too few borders are clear.
    """
    count = len(vehicles)
    offsets = problem.site.server.offsets_m([stop.position for stop in problem.stops])
    borders_deg, bearings_deg = _clear_bearings_deg(problem, inner_m), _bearings_deg(offsets)
    if len(borders_deg) < count:
        return
    tour = np.array(solve(times.fleet.symmetric, "tsp").order[1:])
    fleets = [replace(times.fleet, vehicles=[vehicle], max_loops=len(tour)) for vehicle in vehicles]
    reaches = [np.array([not fleet.overload(0, [[node]]) for node in tour]) for fleet in fleets]

    @cache
    def mai_s(vehicle: int, first: int, last: int) -> float:
        turned_deg = (np.r_[borders_deg[last], bearings_deg[tour]] - borders_deg[first]) % 360
        is_own = turned_deg[1:] < turned_deg[0]
        own, fleet = tour[is_own & reaches[vehicle]].tolist(), fleets[vehicle]
        schedule = (into_sorties(fleet, 0, own) or [[own]]) if own else []
        return fleet.schedule_score(0, schedule).mai_s + _UNSERVED_S * int(is_own.sum() - len(own))

    def sectors(cuts: Sequence[int]) -> list[tuple[int, int]]:
        ends = [cut % len(borders_deg) for cut in (*cuts, cuts[0])]
        return list(pairwise(ends))

    def cost(cuts: Sequence[int]) -> list[float]:
        if min(np.diff([*cuts, cuts[0] + len(borders_deg)])) < 1:
            return [math.inf]
        return sorted((mai_s(k, *ends) for k, ends in enumerate(sectors(cuts))), reverse=True)

    found = []
    for start in sorted({k * len(borders_deg) // _STARTS for k in range(_STARTS)}):
        cuts, before = [start + k * len(borders_deg) // count for k in range(count)], None
        while cuts != before:
            moves = ((k, step) for k in range(count) for step in (1, -1, 3, -3))
            moved = ([*cuts[:k], cuts[k] + step, *cuts[k + 1 :]] for k, step in moves)
            before, cuts = cuts, min([cuts, *moved], key=cost)
        found.append((cost(cuts), tuple(sectors(cuts))))
    for ends in dict.fromkeys(ends for _, ends in sorted(found)):
        yield tuple((float(borders_deg[first]), float(borders_deg[last])) for first, last in ends)


def _clear_bearings_deg(problem: Problem, inner_m: float) -> Floats:
    """Return the middle of each range of bearings that a border may have, in rising order."""
    lone, server = problem.lone_member, problem.site.server
    clear_m, is_clear = sector_clearance_m(problem.settings) + _SPARE_M, np.ones(_BINS, bool)
    for stop in problem.stops[1:]:
        places = [stop.position]
        if problem.settings.endurance_s:
            leg = lone.leg_to(stop)
            is_tight = leg.time_s + leg.back_s > _TIGHT * lone.capacity.sortie_s
            places += [via.position for via in leg.vias if is_tight]
        points = server.offsets_m(places)
        if len(points := points[np.hypot(*points.T) > max(inner_m, clear_m)]):
            middles_deg = np.unwrap(_bearings_deg(points), period=360)
            halves_deg = np.degrees(np.arcsin(clear_m / np.hypot(*points.T)))
            ends = _BINS / 360 * np.r_[middles_deg - halves_deg, middles_deg + halves_deg]
            is_clear[np.arange(math.floor(ends.min()), math.ceil(ends.max()) + 1) % _BINS] = False
    begins = np.flatnonzero(is_clear & ~np.roll(is_clear, 1))
    widths = np.array([np.roll(is_clear, -begin).argmin() for begin in begins])
    return np.sort((begins + widths // 2) % _BINS * 360 / _BINS)


def _bearings_deg(points: Floats) -> Floats:
    bearings_deg: Floats = np.degrees(np.arctan2(points[:, 0], points[:, 1])) % 360
    return bearings_deg

"""Gives lower bounds on the MAI of any plan for a problem, whatever its search has found."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from aoi_planner.core.arrays import Floats
from aoi_planner.model.flight_time import flight_times_s
from aoi_planner.model.plan import Plan
from aoi_planner.planning.fleet.vehicle_slots import VehicleSlot
from aoi_planner.planning.problem import Problem
from aoi_planner.planning.travel_times import TravelTimes
from aoi_planner.routing.bounds.sorties import sorties_bound_s
from aoi_planner.routing.close_enough.bound import lower_bound_m, server_gaps_m
from aoi_planner.routing.fleet.problem import FleetProblem
from aoi_planner.routing.search_result import proves


def lower_bound_s(problem: Problem, lone: TravelTimes, slots: Sequence[VehicleSlot]) -> float:
    """Return a bound for the vehicles in these slots, from the times of a lone vehicle.

    It allows for a vehicle's pad being nearer to its devices than the server is.
    """
    speed_mps = problem.settings.speed_mps
    pads_m = max(problem.site.server.distance_m(slot.pad) for slot in slots)
    if problem.uses_ranges:
        return lower_bound_m(*_ranges(problem, pads_m), len(slots)) / speed_mps
    times, credits_s = lone.least_s, lone.fleet.credits_s
    if lone.fleet.is_directed and not (problem.is_lone and len(slots) == 1):
        # Vehicles in other layers may climb less, but none beats level flight.
        times = problem.layout.lone.space.times_s([stop.position for stop in problem.stops])
        credits_s = np.zeros(len(times))
    if pads_m:
        times = times.copy()
        times[0] = times[:, 0] = np.maximum(0.0, times[0] - _nearer_s(problem, pads_m))
    return sorties_bound_s(times, credits_s, lone.fleet.vehicles[0], len(slots))


def _nearer_s(problem: Problem, pads_m: float) -> float:
    """Return the most that a leg gains by beginning at a pad this far from the server."""
    return float(flight_times_s(pads_m, problem.settings.flight))


def with_bound(plan: Plan, bound_s: float) -> Plan:
    """Return the plan with this lower bound, and with whether that proves it optimal."""
    proven = proves(bound_s, plan.mai_s)
    return replace(
        plan, lower_bound_s=plan.mai_s if proven else max(0.0, bound_s), proven_optimal=proven
    )


def stalest_device(problem: Problem, lone: FleetProblem) -> tuple[str, float]:
    """Return the device whose data gets oldest with a vehicle of its own, and that age."""
    ages_s = 3 * lone.symmetric[0] - lone.credits_s + lone.vehicles[0].landing_s
    if problem.uses_ranges:
        ages_s = 3 * server_gaps_m(*_ranges(problem, 0.0)) / problem.settings.speed_mps
    node = int(ages_s[1:].argmax()) + 1
    return problem.stops[node].id, float(ages_s[node])


def _ranges(problem: Problem, pads_m: float) -> tuple[Floats, Floats]:
    """Return each node's place, and how near any plan must come to it."""
    ranges_m = [min(device.range_m or 0.0 for device in stop.devices) for stop in problem.stops[1:]]
    centres = problem.site.server.offsets_m([stop.device_position for stop in problem.stops])
    return centres, np.array([max(problem.server.range_m or 0.0, pads_m), *ranges_m])

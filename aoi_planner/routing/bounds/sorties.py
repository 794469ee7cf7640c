"""Bounds the MAI of vehicles that have to land, and that may share the devices."""

import math

import numpy as np

from aoi_planner.routing.bounds.mai_bounds import times_to_server_s
from aoi_planner.routing.bounds.tree import new_tree, span
from aoi_planner.routing.fleet.problem import FleetProblem


def sorties_bound_s(problem: FleetProblem, vehicles: int, nearer_s: float) -> float:
    """Return a lower bound on the fleet's MAI."""
    times = problem.symmetric
    ways_s = np.maximum(0.0, times_to_server_s(times)[1:] - nearer_s)
    tree = new_tree(len(times) - 1)
    span(times, np.zeros(len(times)), tree)
    # Each further loop saves an edge of the tree at most, and has two legs to the server.
    legs_s = 2 * float(ways_s.min())
    cycle_s = (float(np.minimum(tree.weights, legs_s).sum()) + legs_s) / vehicles
    carries_s = np.maximum(0.0, ways_s - problem.credits_s[1:])
    landing_s = min(vehicle.landing_s for vehicle in problem.vehicles)
    landings = max(
        1, math.ceil(cycle_s / max(vehicle.sortie_s for vehicle in problem.vehicles) - 1e-9)
    )
    carry_s = carries_s.max() if vehicles == 1 else carries_s.min()
    farthest_s = float((2 * ways_s + carries_s).max()) + landing_s
    return max(farthest_s, cycle_s + float(carry_s) + landings * landing_s)

"""Stores a fleet's solution in arrays for the kernels, and computes its cost.

The loops of all vehicles are in one `Cycle`, and each is assigned to a sortie of a vehicle. Limits
are soft: breaking one costs much, but the search may pass through solutions that cannot be flown. A
vehicle whose MAI is above the mean pays for the square of the difference, which evens the vehicles
out more smoothly than the largest MAI alone would.
"""

from typing import NamedTuple

import numpy as np

from aoi_planner.core.arrays import Floats, Ints
from aoi_planner.routing.fleet.problem import FleetProblem, FleetSolution
from aoi_planner.routing.kernel import helper, wide
from aoi_planner.routing.loops.cycle import Cycle, copy_cycle, new_cycle


class FleetArrays(NamedTuple):
    """Holds one solution of the fleet, in the form that the kernels change."""

    cycle: Cycle
    sortie: Ints
    """The sortie of each loop. Vehicle v has the sorties from `v * CostTerms.sorties` on."""
    devices: Ints
    """The number of devices in each loop."""
    moved: Floats
    """The number of devices that are not with their earlier vehicle, as an array of one number."""


class CostTerms(NamedTuple):
    """Holds the limits of each vehicle, and the present weights of the cost.

    `sortie_s`, `landing_s` and `most_stops` are those of each vehicle's `VehicleCapacity`.
    """

    leads_s: Floats
    """The value of `FleetProblem.lead_s` for each node."""
    sortie_s: Floats
    landing_s: Floats
    most_stops: Floats
    earlier: Ints
    """Each device's vehicle in the earlier plan, or -1 if it had none."""
    sorties: int
    """The number of sorties that each vehicle has room for."""
    max_loops: int
    leg_s: float
    """The time of a mean leg. One stop or loop too many counts as this much excess."""
    move_s: float
    """The cost of giving a device to another vehicle than its earlier one."""
    mean_s: float = np.inf
    """The vehicles' mean MAI, above which a vehicle pays extra."""
    balance_weight: float = 0.0
    """The weight of the squared amount by which a vehicle's MAI is above the mean."""
    penalty_weight: float = 0.0
    """The weight of each second of excess over the limits."""


class Totals(NamedTuple):
    """Holds the sums for each sortie and each vehicle, from which costs are computed."""

    sortie_s: Floats
    """The time of each sortie's loops."""
    stops: Floats
    """The number of stops in each sortie."""
    cycle_s: Floats
    """The cycle time of each vehicle, including its landings."""
    carry_s: Floats
    """The longest carry of each vehicle."""
    loops: Floats
    """The number of loops of each vehicle."""


def new_arrays(
    problem: FleetProblem, solution: FleetSolution, terms: CostTerms, slots: int
) -> FleetArrays:
    """Return the solution as arrays that have room for `slots` loops in all."""
    placed = [
        (loop, vehicle * terms.sorties + number)
        for vehicle, schedule in enumerate(solution)
        for number, sortie in enumerate(schedule)
        for loop in sortie
    ]
    sorties, devices = np.zeros((2, slots), dtype=np.int32)
    sorties[: len(placed)] = [sortie for _, sortie in placed]
    devices[: len(placed)] = [len(loop) for loop, _ in placed]
    cycle = new_cycle(problem.times, [loop for loop, _ in placed], slots)
    vehicles, earlier = (
        sorties[cycle.loop[1 : len(problem.times)]] // terms.sorties,
        terms.earlier[1:],
    )
    return FleetArrays(
        cycle, sorties, devices, np.array([float(((earlier >= 0) & (earlier != vehicles)).sum())])
    )


def new_totals(terms: CostTerms) -> Totals:
    vehicles = len(terms.sortie_s)
    return Totals(*np.zeros((2, vehicles * terms.sorties)), *np.zeros((3, vehicles)))


def solution_in(problem: FleetProblem, arrays: FleetArrays, sorties: int) -> FleetSolution:
    """Return the solution that the arrays hold, with each loop in its better direction."""
    after, size = arrays.cycle.after.tolist(), len(problem.times)
    flown: FleetSolution = [[[] for _ in range(sorties)] for _ in problem.vehicles]
    for slot, sortie in enumerate(arrays.sortie.tolist()):
        loop, node = [], size + slot
        while (node := after[node]) < size:
            loop.append(node)
        if loop:
            flown[sortie // sorties][sortie % sorties].append(problem.directed(loop))
    return [[sortie for sortie in schedule if sortie] for schedule in flown]


@helper
def copy_arrays(source: FleetArrays, target: FleetArrays) -> None:
    copy_cycle(source.cycle, target.cycle)
    for k in range(len(source.sortie)):
        target.sortie[k], target.devices[k] = source.sortie[k], source.devices[k]
    target.moved[0] = source.moved[0]


@helper
def add_loop(
    terms: CostTerms, arrays: FleetArrays, totals: Totals, k: int, added_s: float, stops: int
) -> None:
    """Add to the totals that loop k has grown by `added_s` and by `stops` devices.

    The arrays must show the growth already. A new loop also brings a stop at the server, and a new
    sortie brings a landing.
    """
    sortie, cycle = wide(arrays.sortie[k]), arrays.cycle
    vehicle, server = sortie // terms.sorties, len(terms.leads_s) + k
    new = arrays.devices[k] == stops
    totals.cycle_s[vehicle] += added_s + (
        terms.landing_s[vehicle] if totals.stops[sortie] == 0 else 0.0
    )
    totals.sortie_s[sortie] += added_s
    totals.stops[sortie] += stops + new
    totals.loops[vehicle] += new
    lead_s = max(terms.leads_s[cycle.after[server]], terms.leads_s[cycle.before[server]])
    totals.carry_s[vehicle] = max(totals.carry_s[vehicle], cycle.loop_s[k] - lead_s)


@helper
def recompute_totals(terms: CostTerms, arrays: FleetArrays, totals: Totals) -> None:
    """Compute all the totals afresh from the arrays."""
    for sortie in range(len(totals.stops)):
        totals.sortie_s[sortie] = totals.stops[sortie] = 0.0
    for vehicle in range(len(totals.loops)):
        totals.cycle_s[vehicle] = totals.carry_s[vehicle] = totals.loops[vehicle] = 0.0
    for k in range(len(arrays.devices)):
        if arrays.devices[k]:
            add_loop(terms, arrays, totals, k, arrays.cycle.loop_s[k], wide(arrays.devices[k]))


@helper
def age_cost(terms: CostTerms, mai_s: float) -> float:
    """Return the cost of one vehicle's MAI: the MAI itself, plus a penalty above the mean."""
    over_s = max(0.0, mai_s - terms.mean_s)
    return mai_s + terms.balance_weight * over_s * over_s


@helper
def overload_s(terms: CostTerms, vehicle: int, sortie_s: float, stops: float) -> float:
    """Return by how much a sortie exceeds the limits, counting a mean leg for each extra stop."""
    over_s = max(0.0, sortie_s - terms.sortie_s[vehicle])
    return float(over_s + terms.leg_s * max(0.0, stops - terms.most_stops[vehicle]))


@helper
def evaluate(terms: CostTerms, arrays: FleetArrays, totals: Totals) -> tuple[float, float]:
    """Recompute the totals, and return the solution's cost and merit. Lower is better for both.

    The cost steers the annealing, and its weights change as the search cools. The merit decides
    which solution is kept as the best. It is mainly the largest MAI, and any solution that breaks a
    limit ranks behind all those that keep them.
    """
    recompute_totals(terms, arrays, totals)
    excess_s = steering = total_s = worst_s = 0.0
    for sortie in range(len(totals.stops)):
        vehicle = sortie // terms.sorties
        excess_s += overload_s(terms, vehicle, totals.sortie_s[sortie], totals.stops[sortie])
    for vehicle in range(len(totals.loops)):
        mai_s = totals.cycle_s[vehicle] + totals.carry_s[vehicle]
        excess_s += terms.leg_s * max(0.0, totals.loops[vehicle] - terms.max_loops)
        steering, total_s = steering + age_cost(terms, mai_s), total_s + mai_s
        worst_s = max(worst_s, mai_s)
    moves_s = terms.move_s * arrays.moved[0]
    merit = worst_s + (1e-3 * total_s + moves_s) / len(totals.loops)
    if excess_s > 1e-9:
        merit = 1e9 * terms.leg_s + excess_s
    return steering + moves_s + terms.penalty_weight * excess_s, merit

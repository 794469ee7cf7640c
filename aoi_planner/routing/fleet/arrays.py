"""Stores a fleet's solution in arrays for the kernels, and computes its cost.

The loops of all vehicles are in one `Cycle`, and each is assigned to a sortie of a vehicle. Limits
are soft: breaking one costs much, but the search may pass through solutions that cannot be flown. A
vehicle whose MAI is above the mean pays for the square of the difference, which evens the vehicles
out more smoothly than the largest MAI alone would.
"""

from typing import NamedTuple

import numpy as np

from aoi_planner.core.arrays import Floats, Ints
from aoi_planner.routing.fleet.problem import FleetProblem, FleetSolution, LegTable
from aoi_planner.routing.kernel import helper, inlined, kernel, wide
from aoi_planner.routing.loops.cycle import Cycle, copy_cycle, new_cycle


class FleetArrays(NamedTuple):
    """Holds one solution of the fleet, in the form that the kernels change.

    The fields after the first have a value for each loop.
    """

    cycle: Cycle
    sortie: Ints
    """The sortie that flies the loop. Vehicle v has the sorties from `v * CostTerms.sorties` on."""
    stops: Floats
    """The number of the loop's stops, with its vias and the server. An empty loop has 0."""
    waits_s: Floats
    moves: Floats
    """The sum of `CostTerms.moves` over the loop's devices."""


class CostTerms(NamedTuple):
    """Holds the limits of each vehicle, and the present weights of the cost.

    The first seven fields are those of `FleetProblem`, and of each vehicle's `VehicleCapacity`.
    """

    times: LegTable
    vias: LegTable
    credits_s: Floats
    waits_s: Floats
    sortie_s: Floats
    landing_s: Floats
    most_stops: Floats
    moves: Floats
    """For each vehicle, 1 for a device that another had before, and infinity for a barred one."""
    is_directed: bool
    """Whether a loop is flown along its links. Otherwise it is flown in its fresher direction."""
    counts_vias: bool
    """Whether the limit on stops is near enough for the vias to be worth looking up."""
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
    """The time of each sortie's loops, with their waits."""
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
    sorties = np.zeros(slots, dtype=np.int32)
    sorties[: len(placed)] = [sortie for _, sortie in placed]
    cycle = new_cycle(problem.symmetric, [loop for loop, _ in placed], slots)
    arrays = FleetArrays(cycle, sorties, *np.zeros((3, slots)))
    for k in range(len(placed)):
        recount(terms, arrays, k)
    return arrays


def new_totals(terms: CostTerms) -> Totals:
    vehicles = len(terms.sortie_s)
    return Totals(*np.zeros((2, vehicles * terms.sorties)), *np.zeros((3, vehicles)))


def solution_in(problem: FleetProblem, arrays: FleetArrays, sorties: int) -> FleetSolution:
    """Return the solution that the arrays hold, with each loop in its direction of flight."""
    after, size = arrays.cycle.after.tolist(), len(problem.symmetric)
    flown: FleetSolution = [[[] for _ in range(sorties)] for _ in problem.vehicles]
    for slot, sortie in enumerate(arrays.sortie.tolist()):
        loop, node = [], size + slot
        while (node := after[node]) < size:
            loop.append(node)
        if loop:
            vehicle, number = divmod(sortie, sorties)
            flown[vehicle][number].append(
                loop if problem.is_directed else problem.turned(vehicle, loop)
            )
    return [[sortie for sortie in schedule if sortie] for schedule in flown]


@helper
def copy_arrays(source: FleetArrays, target: FleetArrays) -> None:
    copy_cycle(source.cycle, target.cycle)
    for k in range(len(source.sortie)):
        target.sortie[k], target.stops[k] = source.sortie[k], source.stops[k]
        target.waits_s[k], target.moves[k] = source.waits_s[k], source.moves[k]


@inlined
def leg_value(table: LegTable, vehicle: int, a: int, b: int) -> float:
    """Return the table's value for a leg. Each node beyond the devices is the server."""
    size = table.out.shape[1]
    if a >= size:
        return float(table.out[vehicle, b]) if b < size else 0.0
    if b >= size:
        return float(table.home[vehicle, a])
    return float(table.between[np.uint32(table.matrix[vehicle]), np.uint32(a), np.uint32(b)])


@inlined
def lead_s(terms: CostTerms, vehicle: int, first: int, last: int) -> float:
    """Return how much shorter a loop's carry is than its time, by the devices at its two ends."""
    forward_s = terms.times.out[vehicle, first] + terms.credits_s[first]
    backward_s = terms.times.out[vehicle, last] + terms.credits_s[last]
    return float(forward_s if terms.is_directed else max(forward_s, backward_s))


@kernel
def recount(terms: CostTerms, arrays: FleetArrays, k: int) -> None:
    """Walk along loop k, and add up its time, its stops, its waits and its moves anew."""
    vehicle, server = wide(arrays.sortie[k]) // terms.sorties, len(terms.waits_s) + k
    loop_s = stops = waits_s = moves = 0.0
    node = server
    while arrays.cycle.after[server] != server:
        after = wide(arrays.cycle.after[node])
        loop_s += leg_value(terms.times, vehicle, node, after)
        stops += 1 + (leg_value(terms.vias, vehicle, node, after) if terms.counts_vias else 0.0)
        if after == server:
            waits_s += terms.waits_s[0]
            break
        waits_s, moves = waits_s + terms.waits_s[after], moves + terms.moves[vehicle, after]
        node = after
    arrays.cycle.loop_s[k], arrays.stops[k] = loop_s, stops
    arrays.waits_s[k], arrays.moves[k] = waits_s, moves


@inlined
def add_to_totals(
    terms: CostTerms,
    arrays: FleetArrays,
    totals: Totals,
    k: int,
    added_s: float,
    waits_s: float,
    stops: float,
) -> None:
    """Add to the totals that loop k has grown by so much. The arrays must show that already.

    A new sortie brings a landing too.
    """
    sortie, cycle = wide(arrays.sortie[k]), arrays.cycle
    vehicle, server = sortie // terms.sorties, len(terms.waits_s) + k
    landing_s = terms.landing_s[vehicle] if totals.stops[sortie] == 0 else 0.0
    totals.cycle_s[vehicle] += added_s + landing_s
    totals.sortie_s[sortie] += added_s + waits_s
    totals.stops[sortie] += stops
    totals.loops[vehicle] += arrays.stops[k] == stops
    first, last = wide(cycle.after[server]), wide(cycle.before[server])
    carry_s = cycle.loop_s[k] - lead_s(terms, vehicle, first, last)
    totals.carry_s[vehicle] = max(totals.carry_s[vehicle], carry_s)


@helper
def recompute_totals(terms: CostTerms, arrays: FleetArrays, totals: Totals) -> None:
    """Compute all the totals afresh from the arrays."""
    for sortie in range(len(totals.stops)):
        totals.sortie_s[sortie] = totals.stops[sortie] = 0.0
    for vehicle in range(len(totals.loops)):
        totals.cycle_s[vehicle] = totals.carry_s[vehicle] = totals.loops[vehicle] = 0.0
    for k in range(len(arrays.stops)):
        if arrays.stops[k]:
            loop_s = arrays.cycle.loop_s[k]
            add_to_totals(terms, arrays, totals, k, loop_s, arrays.waits_s[k], arrays.stops[k])


@inlined
def age_cost(terms: CostTerms, mai_s: float) -> float:
    """Return the cost of one vehicle's MAI: the MAI itself, plus a penalty above the mean."""
    over_s = max(0.0, mai_s - terms.mean_s)
    return mai_s + terms.balance_weight * over_s * over_s


@inlined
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
    excess_s = steering = total_s = worst_s = moves_s = 0.0
    for sortie in range(len(totals.stops)):
        vehicle = sortie // terms.sorties
        excess_s += overload_s(terms, vehicle, totals.sortie_s[sortie], totals.stops[sortie])
    for vehicle in range(len(totals.loops)):
        mai_s = totals.cycle_s[vehicle] + totals.carry_s[vehicle]
        excess_s += terms.leg_s * max(0.0, totals.loops[vehicle] - terms.max_loops)
        steering, total_s = steering + age_cost(terms, mai_s), total_s + mai_s
        worst_s = max(worst_s, mai_s)
    for k in range(len(arrays.moves)):
        moves_s += terms.move_s * arrays.moves[k]
    merit = worst_s + (1e-3 * total_s + moves_s) / len(totals.loops)
    if excess_s > 1e-9:
        merit = 1e9 * terms.leg_s + excess_s + 1e-3 * moves_s
    return steering + moves_s + terms.penalty_weight * excess_s, merit

"""Anneals a fleet's solution by ruin and recreate.

A step removes a few strings of devices, and puts each device back wherever that costs least, with
any vehicle. Now and then a step hands a whole loop to another sortie instead, because the strings
are too short to move one. If the direction matters, a step may also reverse a part of a loop.
"""

import math

import numpy as np

from aoi_planner.routing.fleet.arrays import (
    CostTerms,
    FleetArrays,
    Totals,
    add_to_totals,
    age_cost,
    copy_arrays,
    evaluate,
    lead_s,
    leg_value,
    overload_s,
    recompute_totals,
    recount,
)
from aoi_planner.routing.fleet.problem import LegTable
from aoi_planner.routing.kernel import helper, inlined, kernel, wide
from aoi_planner.routing.loops.ruin_recreate import BLINK, PLACES, STEPS_PER_SLICE, Workspace, ruin
from aoi_planner.routing.rng import Rng, below, uniform

_HAND_OVER = 0.04  # The share of steps that hand over whole loops.
_REVERSAL = 0.15  # The share of steps that reverse a part of a loop, if the direction matters.


@inlined
def _detour(table: LegTable, vehicle: int, a: int, device: int, b: int) -> float:
    """Return what a visit to the device between nodes `a` and `b` adds to the table's sum."""
    added = leg_value(table, vehicle, a, device) + leg_value(table, vehicle, device, b)
    return added - leg_value(table, vehicle, a, b)


@inlined
def _growth(terms: CostTerms, vehicle: int, a: int, device: int, b: int) -> tuple[float, float]:
    """Return the waits and the stops that a visit between `a` and `b` adds to a loop.

    The first visit of a loop brings those of the server too.
    """
    vias = _detour(terms.vias, vehicle, a, device, b) if terms.counts_vias else 0.0
    if a == b:
        return terms.waits_s[device] + terms.waits_s[0], vias + 2
    return terms.waits_s[device], vias + 1


@inlined
def _price(
    terms: CostTerms,
    arrays: FleetArrays,
    totals: Totals,
    device: int,
    a: int,
    sortie: int,
    added_s: float,
) -> float:
    """Return how much the cost rises if the device is put after node `a`, in this sortie.

    `added_s` is the time of that detour, and the price is never below it.
    """
    cycle, vehicle = arrays.cycle, sortie // terms.sorties
    b, k = wide(cycle.after[a]), wide(cycle.loop[a])
    server = len(terms.waits_s) + k
    first = device if a == server else wide(cycle.after[server])
    last = device if b == server else wide(cycle.before[server])
    carry_s = cycle.loop_s[k] + added_s - lead_s(terms, vehicle, first, last)
    sortie_s, stops = totals.sortie_s[sortie], totals.stops[sortie]
    cycle_s = totals.cycle_s[vehicle] + added_s + (terms.landing_s[vehicle] if stops == 0 else 0.0)
    price = age_cost(terms, cycle_s + max(carry_s, totals.carry_s[vehicle]))
    price -= age_cost(terms, totals.cycle_s[vehicle] + totals.carry_s[vehicle])
    waits_s, more_stops = _growth(terms, vehicle, a, device, b)
    excess_s = overload_s(terms, vehicle, sortie_s + added_s + waits_s, stops + more_stops)
    excess_s -= overload_s(terms, vehicle, sortie_s, stops)
    return float(
        price + terms.penalty_weight * excess_s + terms.move_s * terms.moves[vehicle, device]
    )


@inlined
def _best_old_place(
    workspace: Workspace, terms: CostTerms, arrays: FleetArrays, totals: Totals, device: int
) -> tuple[int, float]:
    """Return the best node of an existing loop to put the device after, and the price.

    The places tried are beside the nearest devices, and on the server legs of every loop. The node
    is -1 if no loop may take the device.
    """
    cycle, near, tried, best, least = arrays.cycle, workspace.near.shape[1], 0, -1, np.inf
    for index in range(near + len(arrays.stops)):
        is_near = index < near
        if is_near and tried == PLACES:
            continue
        node = wide(workspace.near[device, index]) if is_near else len(terms.waits_s) + index - near
        if cycle.loop[node] < 0 or arrays.stops[cycle.loop[node]] == 0:
            continue
        sortie = wide(arrays.sortie[cycle.loop[node]])
        vehicle = wide(np.uint32(sortie) // np.uint32(terms.sorties))
        for a in (node, wide(cycle.before[node])):
            added_s = _detour(terms.times, vehicle, a, device, wide(cycle.after[a]))
            if added_s < least:
                price = _price(terms, arrays, totals, device, a, sortie, added_s)
                if price < least and (best < 0 or uniform(workspace.rng) > BLINK):
                    best, least = a, price
        tried += is_near
    return best, least


@helper
def _put_back(
    workspace: Workspace, terms: CostTerms, arrays: FleetArrays, totals: Totals, device: int
) -> bool:
    """Insert the device where that is cheapest, in an old loop or a new one, if it can be."""
    cycle = arrays.cycle
    a, least = _best_old_place(workspace, terms, arrays, totals, device)
    empty = 0
    while empty < len(arrays.stops) and arrays.stops[empty]:
        empty += 1
    for vehicle in range(len(totals.loops) if empty < len(arrays.stops) else 0):
        added_s = terms.times.out[vehicle, device] + terms.times.home[vehicle, device]
        if added_s < least and totals.loops[vehicle] < terms.max_loops:
            server = len(terms.waits_s) + empty
            for sortie in range(vehicle * terms.sorties, (vehicle + 1) * terms.sorties):
                price = _price(terms, arrays, totals, device, server, sortie, added_s)
                if price < least:
                    a, least, arrays.sortie[empty] = server, price, sortie
    if a < 0:
        return False
    b, k = wide(cycle.after[a]), wide(cycle.loop[a])
    vehicle = wide(arrays.sortie[k]) // terms.sorties
    added_s = _detour(terms.times, vehicle, a, device, b)
    waits_s, stops = _growth(terms, vehicle, a, device, b)
    cycle.after[a] = cycle.before[b] = device
    cycle.before[device], cycle.after[device], cycle.loop[device] = a, b, k
    cycle.loop_s[k] += added_s
    arrays.stops[k] += stops
    arrays.waits_s[k] += waits_s
    arrays.moves[k] += terms.moves[vehicle, device]
    add_to_totals(terms, arrays, totals, k, added_s, waits_s, stops)
    return True


@helper
def _recreate(
    workspace: Workspace, terms: CostTerms, trial: FleetArrays, kept: FleetArrays, totals: Totals
) -> None:
    """Remove a few strings from `trial` and put their devices back, or else restore `kept`."""
    count = ruin(workspace, trial.cycle)
    for index in range(count):
        trial.stops[kept.cycle.loop[workspace.out[index]]] = -1
    for k in range(len(trial.stops)):
        if trial.stops[k] < 0:
            recount(terms, trial, k)
    recompute_totals(terms, trial, totals)
    for index in range(count):
        if not _put_back(workspace, terms, trial, totals, wide(workspace.out[index])):
            copy_arrays(kept, trial)
            return


@helper
def _hand_over(terms: CostTerms, arrays: FleetArrays, rng: Rng) -> None:
    """Exchange the sorties of two random loops, or give one loop to a random sortie."""
    k, other = below(rng, len(arrays.stops)), below(rng, len(arrays.stops))
    if arrays.stops[other] == 0:
        arrays.sortie[other] = below(rng, terms.sorties * len(terms.sortie_s))
    arrays.sortie[k], arrays.sortie[other] = arrays.sortie[other], arrays.sortie[k]
    recount(terms, arrays, k)
    recount(terms, arrays, other)


@helper
def _reverse(terms: CostTerms, arrays: FleetArrays, rng: Rng) -> None:
    """Reverse a random loop, or its part from a random device on."""
    cycle, size = arrays.cycle, len(terms.waits_s)
    first = 1 + below(rng, size - 1)
    k = wide(cycle.loop[first])
    length = 2 + below(rng, wide(arrays.stops[k]))
    if below(rng, 3) == 0:
        first, length = wide(cycle.after[size + k]), size
    head, last, node = wide(cycle.before[first]), first, first
    while length and node < size:
        last, node, length = node, wide(cycle.after[node]), length - 1
        cycle.after[last], cycle.before[last] = cycle.before[last], cycle.after[last]
    cycle.after[head], cycle.before[last] = last, head
    cycle.after[first], cycle.before[node] = node, first
    recount(terms, arrays, k)


@kernel
def anneal_fleet(
    workspace: Workspace,
    terms: CostTerms,
    totals: Totals,
    trial: FleetArrays,
    kept: FleetArrays,
    best: FleetArrays,
    heat_s: float,
) -> float:
    """Make one slice of annealing steps, and return the mean MAI of the vehicles in `kept`.

    A step changes `trial`. The change is then accepted into `kept` or undone, at the temperature
    `heat_s`, so `trial` equals `kept` before and after the call. `best` holds the solution with the
    lowest merit met so far.
    """
    best_merit = evaluate(terms, best, totals)[1]
    kept_cost = evaluate(terms, kept, totals)[0]
    for _ in range(STEPS_PER_SLICE):
        kind = uniform(workspace.rng)
        if kind < _HAND_OVER:
            _hand_over(terms, trial, workspace.rng)
        elif kind < _HAND_OVER + _REVERSAL and terms.is_directed:
            _reverse(terms, trial, workspace.rng)
        else:
            _recreate(workspace, terms, trial, kept, totals)
        cost, merit = evaluate(terms, trial, totals)
        if merit < best_merit * (1 - 1e-12):
            copy_arrays(trial, best)
            best_merit = merit
        if cost > kept_cost - heat_s * math.log(uniform(workspace.rng)):
            copy_arrays(kept, trial)
        else:
            copy_arrays(trial, kept)
            kept_cost = cost
    recompute_totals(terms, kept, totals)
    total_s = 0.0
    for vehicle in range(len(totals.loops)):
        total_s += totals.cycle_s[vehicle] + totals.carry_s[vehicle]
    return total_s / len(totals.loops)

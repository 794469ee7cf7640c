"""Anneals a fleet's solution by ruin and recreate.

A step removes a few strings of devices, and puts each device back wherever that costs least, with
any vehicle. Now and then a step hands a whole loop to another sortie instead, because the strings
are too short to move one.
"""

import math

import numpy as np

from aoi_planner.routing.fleet.arrays import (
    CostTerms,
    FleetArrays,
    Totals,
    add_loop,
    age_cost,
    copy_arrays,
    evaluate,
    overload_s,
    recompute_totals,
)
from aoi_planner.routing.kernel import helper, kernel, wide
from aoi_planner.routing.loops.cycle import detour_s, insert
from aoi_planner.routing.loops.ruin_recreate import BLINK, PLACES, STEPS_PER_SLICE, Workspace, ruin
from aoi_planner.routing.rng import below, uniform

_HAND_OVER = 0.04  # The share of steps that hand over whole loops.


@helper
def _is_moved(terms: CostTerms, device: int, sortie: int) -> int:
    """Return 1 if the device had an earlier vehicle and the sortie is another's, or else 0."""
    return int(terms.earlier[device] >= 0 and terms.earlier[device] != sortie // terms.sorties)


@helper
def _price(
    terms: CostTerms,
    totals: Totals,
    device: int,
    sortie: int,
    added_s: float,
    carry_s: float,
    new: int,
) -> float:
    """Return how much the cost rises if the device joins a loop of this sortie.

    The loop grows by `added_s`, and its carry becomes `carry_s`. `new` is 1 for a new loop, and 0
    otherwise.
    """
    vehicle = sortie // terms.sorties
    sortie_s, stops = totals.sortie_s[sortie], totals.stops[sortie]
    cycle_s = totals.cycle_s[vehicle] + added_s + (terms.landing_s[vehicle] if stops == 0 else 0.0)
    price = age_cost(terms, cycle_s + max(carry_s, totals.carry_s[vehicle]))
    price -= age_cost(terms, totals.cycle_s[vehicle] + totals.carry_s[vehicle])
    excess_s = overload_s(terms, vehicle, sortie_s + added_s, stops + 1 + new)
    excess_s -= overload_s(terms, vehicle, sortie_s, stops)
    return price + terms.penalty_weight * excess_s + terms.move_s * _is_moved(terms, device, sortie)


@helper
def _price_behind(
    workspace: Workspace, terms: CostTerms, arrays: FleetArrays, totals: Totals, device: int, a: int
) -> float:
    """Return how much the cost rises if the device is put after node `a`."""
    cycle = arrays.cycle
    b, k = wide(cycle.after[a]), wide(cycle.loop[a])
    added_s, server = detour_s(workspace.times, a, device, b), len(workspace.times) + k
    first = device if a == server else wide(cycle.after[server])
    last = device if b == server else wide(cycle.before[server])
    carry_s = cycle.loop_s[k] + added_s - max(terms.leads_s[first], terms.leads_s[last])
    return _price(terms, totals, device, wide(arrays.sortie[k]), added_s, carry_s, wide(0))


@helper
def _best_old_place(
    workspace: Workspace, terms: CostTerms, arrays: FleetArrays, totals: Totals, device: int
) -> tuple[int, float]:
    """Return the best node of an existing loop to put the device after, and the price.

    The places tried are beside the nearest devices, and on the server legs of every loop. The node
    is -1 if all loops are empty.
    """
    slots, tried, best, least = len(arrays.devices), 0, -1, np.inf
    for k in range(slots + workspace.near.shape[1]):
        node = len(workspace.times) + k if k < slots else wide(workspace.near[device, k - slots])
        if arrays.cycle.loop[node] < 0 or (k < slots and arrays.devices[k] == 0):
            continue
        for a in (node, wide(arrays.cycle.before[node])):
            price = _price_behind(workspace, terms, arrays, totals, device, a)
            if price < least and (best < 0 or uniform(workspace.rng) > BLINK):
                best, least = a, price
        tried += k >= slots
        if tried == PLACES:
            break
    return best, least


@helper
def _best_new_loop(
    workspace: Workspace, terms: CostTerms, totals: Totals, device: int
) -> tuple[int, float]:
    """Return the best sortie for a new loop with only this device, and the price.

    The price is infinite if no vehicle may fly another loop.
    """
    loop_s, best, least = 2 * workspace.times[0, device], 0, np.inf
    for sortie in range(len(totals.stops)):
        if totals.loops[sortie // terms.sorties] < terms.max_loops:
            carry_s = loop_s - terms.leads_s[device]
            price = _price(terms, totals, device, sortie, loop_s, carry_s, wide(1))
            if price < least:
                best, least = sortie, price
    return best, least


@helper
def _put_back(
    workspace: Workspace, terms: CostTerms, arrays: FleetArrays, totals: Totals, device: int
) -> None:
    """Insert the device at its best place, or in a new loop if that is cheaper and has room."""
    a, price = _best_old_place(workspace, terms, arrays, totals, device)
    sortie, new_price = _best_new_loop(workspace, terms, totals, device)
    if new_price < price:
        for k in range(len(arrays.devices)):
            if arrays.devices[k] == 0:
                a, arrays.sortie[k] = len(workspace.times) + k, sortie
                break
    k = wide(arrays.cycle.loop[a])
    before_s = arrays.cycle.loop_s[k]
    insert(workspace.times, arrays.cycle, device, a)
    arrays.devices[k] += 1
    arrays.moved[0] += _is_moved(terms, device, wide(arrays.sortie[k]))
    add_loop(terms, arrays, totals, k, arrays.cycle.loop_s[k] - before_s, wide(1))


@helper
def _recreate(
    workspace: Workspace, terms: CostTerms, trial: FleetArrays, kept: FleetArrays, totals: Totals
) -> None:
    """Remove a few strings from `trial` and put their devices back. `kept` says where they were."""
    count = ruin(workspace, trial.cycle)
    for index in range(count):
        device = wide(workspace.out[index])
        k = wide(kept.cycle.loop[device])
        trial.devices[k] -= 1
        trial.moved[0] -= _is_moved(terms, device, wide(kept.sortie[k]))
    recompute_totals(terms, trial, totals)
    for index in range(count):
        _put_back(workspace, terms, trial, totals, wide(workspace.out[index]))


@helper
def _hand_over(terms: CostTerms, arrays: FleetArrays, k: int, sortie: int) -> None:
    """Assign loop k to this sortie, and update the count of devices that changed vehicle."""
    node = wide(arrays.cycle.after[len(terms.leads_s) + k])
    while node < len(terms.leads_s):
        arrays.moved[0] += _is_moved(terms, node, sortie)
        arrays.moved[0] -= _is_moved(terms, node, wide(arrays.sortie[k]))
        node = wide(arrays.cycle.after[node])
    arrays.sortie[k] = sortie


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

    A step ruins and recreates `trial`, exchanges the sorties of two loops, or hands one loop to a
    random sortie. The change is then accepted into `kept` or undone, at the temperature `heat_s`,
    so `trial` equals `kept` before and after the call. `best` holds the solution with the lowest
    merit met so far.
    """
    best_merit = evaluate(terms, best, totals)[1]
    kept_cost = evaluate(terms, kept, totals)[0]
    for _ in range(STEPS_PER_SLICE):
        if uniform(workspace.rng) < _HAND_OVER:
            k, other = (
                below(workspace.rng, len(trial.sortie)),
                below(workspace.rng, len(trial.sortie)),
            )
            if trial.devices[other]:
                _hand_over(terms, trial, other, wide(kept.sortie[k]))
                _hand_over(terms, trial, k, wide(kept.sortie[other]))
            else:
                _hand_over(terms, trial, k, below(workspace.rng, len(totals.stops)))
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

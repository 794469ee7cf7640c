"""Ruin and recreate on a rota: a device goes back wherever that costs least, with any drone.

Now and then a step hands a whole loop to another sortie instead, which strings are too short for.
"""

import math

import numpy as np

from aoi_planner.routing.kernel import helper, kernel, wide
from aoi_planner.routing.loops.cycle import detour_s, insert
from aoi_planner.routing.loops.rota import (
    Rota,
    Tally,
    Terms,
    add_loop,
    age_cost,
    appraise,
    copy_rota,
    count_up,
    overload_s,
)
from aoi_planner.routing.loops.ruin_recreate import BLINK, PLACES, STEPS_PER_SLICE, Workshop, ruin
from aoi_planner.routing.rng import below, uniform

_HAND_OVER = 0.04  # The share of such steps.


@helper
def _is_moved(terms: Terms, device: int, sortie: int) -> int:
    return int(terms.earlier[device] >= 0 and terms.earlier[device] != sortie // terms.sorties)


@helper
def _price(
    terms: Terms, tally: Tally, device: int, sortie: int, added_s: float, carry_s: float, new: int
) -> float:
    """Of a device that lengthens a loop by this, to this carry. `new` is 1 for a new loop."""
    drone = sortie // terms.sorties
    sortie_s, stops = tally.sortie_s[sortie], tally.stops[sortie]
    cycle_s = tally.cycle_s[drone] + added_s + (terms.landing_s[drone] if stops == 0 else 0.0)
    price = age_cost(terms, cycle_s + max(carry_s, tally.carry_s[drone]))
    price -= age_cost(terms, tally.cycle_s[drone] + tally.carry_s[drone])
    excess_s = overload_s(terms, drone, sortie_s + added_s, stops + 1 + new)
    excess_s -= overload_s(terms, drone, sortie_s, stops)
    return price + terms.strictness * excess_s + terms.move_s * _is_moved(terms, device, sortie)


@helper
def _price_behind(
    shop: Workshop, terms: Terms, rota: Rota, tally: Tally, device: int, a: int
) -> float:
    cycle = rota.cycle
    b, k = wide(cycle.after[a]), wide(cycle.loop[a])
    added_s, server = detour_s(shop.times, a, device, b), len(shop.times) + k
    first = device if a == server else wide(cycle.after[server])
    last = device if b == server else wide(cycle.before[server])
    carry_s = cycle.loop_s[k] + added_s - max(terms.leads_s[first], terms.leads_s[last])
    return _price(terms, tally, device, wide(rota.sortie[k]), added_s, carry_s, wide(0))


@helper
def _best_old_place(
    shop: Workshop, terms: Terms, rota: Rota, tally: Tally, device: int
) -> tuple[int, float]:
    """Beside the nearest devices, or on a server leg of any loop."""
    slots, tried, best, least = len(rota.devices), 0, -1, np.inf
    for k in range(slots + shop.near.shape[1]):
        node = len(shop.times) + k if k < slots else wide(shop.near[device, k - slots])
        if rota.cycle.loop[node] < 0 or (k < slots and rota.devices[k] == 0):
            continue
        for a in (node, wide(rota.cycle.before[node])):
            price = _price_behind(shop, terms, rota, tally, device, a)
            if price < least and (best < 0 or uniform(shop.rng) > BLINK):
                best, least = a, price
        tried += k >= slots
        if tried == PLACES:
            break
    return best, least


@helper
def _best_new_loop(shop: Workshop, terms: Terms, tally: Tally, device: int) -> tuple[int, float]:
    loop_s, best, least = 2 * shop.times[0, device], 0, np.inf
    for sortie in range(len(tally.stops)):
        if tally.loops[sortie // terms.sorties] < terms.max_loops:
            carry_s = loop_s - terms.leads_s[device]
            price = _price(terms, tally, device, sortie, loop_s, carry_s, wide(1))
            if price < least:
                best, least = sortie, price
    return best, least


@helper
def _put_back(shop: Workshop, terms: Terms, rota: Rota, tally: Tally, device: int) -> None:
    a, price = _best_old_place(shop, terms, rota, tally, device)
    sortie, new_price = _best_new_loop(shop, terms, tally, device)
    if new_price < price:
        for k in range(len(rota.devices)):
            if rota.devices[k] == 0:
                a, rota.sortie[k] = len(shop.times) + k, sortie
                break
    k = wide(rota.cycle.loop[a])
    before_s = rota.cycle.loop_s[k]
    insert(shop.times, rota.cycle, device, a)
    rota.devices[k] += 1
    rota.moved[0] += _is_moved(terms, device, wide(rota.sortie[k]))
    add_loop(terms, rota, tally, k, rota.cycle.loop_s[k] - before_s, wide(1))


@helper
def _recreate(shop: Workshop, terms: Terms, trial: Rota, kept: Rota, tally: Tally) -> None:
    count = ruin(shop, trial.cycle)
    for index in range(count):
        device = wide(shop.out[index])
        k = wide(kept.cycle.loop[device])
        trial.devices[k] -= 1
        trial.moved[0] -= _is_moved(terms, device, wide(kept.sortie[k]))
    count_up(terms, trial, tally)
    for index in range(count):
        _put_back(shop, terms, trial, tally, wide(shop.out[index]))


@helper
def _hand_over(terms: Terms, rota: Rota, k: int, sortie: int) -> None:
    node = wide(rota.cycle.after[len(terms.leads_s) + k])
    while node < len(terms.leads_s):
        rota.moved[0] += _is_moved(terms, node, sortie)
        rota.moved[0] -= _is_moved(terms, node, wide(rota.sortie[k]))
        node = wide(rota.cycle.after[node])
    rota.sortie[k] = sortie


@kernel
def anneal_rota(
    shop: Workshop, terms: Terms, tally: Tally, trial: Rota, kept: Rota, best: Rota, heat_s: float
) -> float:
    """One slice of steps. `trial` equals `kept` before and after. Returns the drones' mean MAI."""
    best_merit = appraise(terms, best, tally)[1]
    kept_cost = appraise(terms, kept, tally)[0]
    for _ in range(STEPS_PER_SLICE):
        if uniform(shop.rng) < _HAND_OVER:
            k, other = below(shop.rng, len(trial.sortie)), below(shop.rng, len(trial.sortie))
            if trial.devices[other]:
                _hand_over(terms, trial, other, wide(kept.sortie[k]))
                _hand_over(terms, trial, k, wide(kept.sortie[other]))
            else:
                _hand_over(terms, trial, k, below(shop.rng, len(tally.stops)))
        else:
            _recreate(shop, terms, trial, kept, tally)
        cost, merit = appraise(terms, trial, tally)
        if merit < best_merit * (1 - 1e-12):
            copy_rota(trial, best)
            best_merit = merit
        if cost > kept_cost - heat_s * math.log(uniform(shop.rng)):
            copy_rota(kept, trial)
        else:
            copy_rota(trial, kept)
            kept_cost = cost
    count_up(terms, kept, tally)
    total_s = 0.0
    for drone in range(len(tally.loops)):
        total_s += tally.cycle_s[drone] + tally.carry_s[drone]
    return total_s / len(tally.loops)

"""Improves a solution by random changes, each of which is repaired and then kept or undone.

Most changes remove short strings of waypoints near one device. The others reverse a stretch of a
sortie, or add or remove a drop-off. A worse result is kept with the probability of simulated
annealing.
"""

import math

from aoi_planner.routing.close_enough.repair import repair
from aoi_planner.routing.close_enough.rings import (
    NONE,
    Changes,
    Ints,
    Rings,
    RingTotals,
    Terms,
    copy,
    insert,
    link,
    rate,
    remove,
)
from aoi_planner.routing.kernel import helper, kernel
from aoi_planner.routing.rng import Rng, below, uniform

_STRINGS, _STRING_LENGTH = 3, 5  # The most strings that a change removes, and the longest.
_REVERSALS, _DROP_OFFS = 0.25, 0.1  # The shares of the changes that are of these kinds.


@helper
def _remove_strings(terms: Terms, rings: Rings, changes: Changes, device: int, rng: Rng) -> None:
    strings = 1 + below(rng, _STRINGS)
    for k in range(terms.neighbours.shape[1]):
        entry = rings.served_by[terms.neighbours[device, k]]
        if entry == NONE or changes.flags[entry] or changes.flags[rings.before[entry]]:
            continue
        count = 1 + below(rng, _STRING_LENGTH)
        for _ in range(below(rng, count)):
            entry = rings.before[entry] if rings.before[entry] < terms.devices else entry
        while count and entry < terms.devices:
            remove(terms, rings, changes, entry)
            entry, count = rings.after[entry], count - 1
        strings -= 1
        if strings == 0:
            return


@helper
def _reverses(terms: Terms, rings: Rings, changes: Changes, a: int, last: int) -> bool:
    """Reverse the waypoints after `a` up to `last`, and return True, if they are in one sortie."""
    entry = a
    while entry != last:
        entry = rings.after[entry]
        if terms.devices <= entry < terms.starts:
            return False
    first, b, previous = rings.after[a], rings.after[last], a
    while previous != first and a != last:
        following = rings.before[entry]
        link(terms, rings, changes, previous, entry)
        previous, entry = entry, following
    if a != last:
        link(terms, rings, changes, first, b)
    return True


@helper
def _reverse(terms: Terms, rings: Rings, changes: Changes, device: int, rng: Rng) -> None:
    """Reverse the stretch from a device to one nearby, or to either end of its loop."""
    a = b = rings.served_by[device]
    kind = below(rng, 6)
    to_a_neighbour, from_the_start, to_the_end = kind < 3, kind in (3, 5), kind in (4, 5)
    if to_a_neighbour:
        b = rings.served_by[terms.neighbours[device, below(rng, terms.neighbours.shape[1])]]
    while from_the_start and a < terms.devices:
        a = rings.before[a]
    while to_the_end and rings.after[b] < terms.devices:
        b = rings.after[b]
    if not _reverses(terms, rings, changes, a, b):
        _reverses(terms, rings, changes, b, a)


@helper
def _change_drop_offs(
    terms: Terms, rings: Rings, totals: RingTotals, changes: Changes, device: int, rng: Rng
) -> None:
    """Remove a drop-off of this device's vehicle, or add one after the device, or do both."""
    rate(terms, rings, totals)
    a, kind = rings.served_by[device], below(rng, 3)
    vehicle, places = terms.owners[totals.loop_of[a]], len(rings.after) - terms.starts
    offset, to_remove, to_add = below(rng, places), kind != 0, kind != 1
    for k in range(2 * places):
        entry = terms.starts + (offset + k) % places
        if terms.owners[entry] != vehicle:
            continue
        if to_remove and k < places and rings.served_by[entry] == entry:
            remove(terms, rings, changes, entry)
            to_remove = False
        elif to_add and k >= places and rings.served_by[entry] == NONE:
            insert(terms, rings, changes, a, entry, terms.centres[entry])
            to_add = False


@kernel
def anneal(
    terms: Terms,
    now: Rings,
    trial: Rings,
    best: Rings,
    totals: RingTotals,
    changes: Changes,
    due: Ints,
    steps: int,
    temperature_m: float,
    rng: Rng,
) -> None:
    """Make random changes to `now`, and keep the best solution in `best`.

    With 0 steps, it only repairs `now` and copies it to `best`.
    """
    best_m, now_m = rate(terms, best, totals), rate(terms, now, totals)
    for _ in range(max(1, steps)):
        copy(now, trial)
        device, kind = below(rng, terms.devices), uniform(rng)
        if steps == 0:
            for entry in range(len(now.after)):
                if trial.served_by[entry] == entry:
                    link(terms, trial, changes, entry, trial.after[entry])
            best_m = now_m = math.inf
        elif kind < _REVERSALS:
            _reverse(terms, trial, changes, device, rng)
        elif kind < _REVERSALS + _DROP_OFFS and len(now.after) > terms.starts:
            _change_drop_offs(terms, trial, totals, changes, device, rng)
        else:
            _remove_strings(terms, trial, changes, device, rng)
        # A first leg counts half as much as the others if its loop has the longest carry.
        # Otherwise it counts more, so with several loops the share is drawn.
        ratio = 0.5 if len(now.after) == terms.devices + 1 else 0.4 + 0.7 * uniform(rng)
        trial_m = repair(terms, trial, totals, changes, due, min(0.99, max(0.5, ratio)), rng)
        if trial_m < now_m - temperature_m * math.log(uniform(rng)):
            copy(trial, now)
            now_m = trial_m
            if now_m < best_m - 1e-9:
                copy(now, best)
                best_m = now_m

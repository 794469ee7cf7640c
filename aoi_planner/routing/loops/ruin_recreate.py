"""Anneals a cycle by ruin and recreate, after Christiaens and Vanden Berghe's string removals.

A string is a run of consecutive devices in a loop. A step takes out a few strings that lie close
together, and puts each device back where it raises the MAI least. That may open a new loop or leave
an old one empty.
"""

import math
from typing import NamedTuple

import numpy as np

from aoi_planner.core.arrays import Floats, Ints
from aoi_planner.routing.kernel import helper, kernel, wide
from aoi_planner.routing.loops.cycle import (
    Cycle,
    copy_cycle,
    cycle_mai_s,
    detour_s,
    insert,
    leg_s,
    longest_carry_s,
    remove,
)
from aoi_planner.routing.ranking import rank
from aoi_planner.routing.rng import Rng, below, uniform

STEPS_PER_SLICE = 100  # A kernel returns after this many steps, so that the budget can be checked.
_NEIGHBOURS = 40  # The length of each device's list of nearest devices.
PLACES = 5  # A device is tried beside this many of its nearest devices.
_MOST_STRINGS = 3
_LONGEST_STRING = 15
BLINK = 0.02  # The chance that a better place is passed over, which varies the insertions.


class Workspace(NamedTuple):
    """Holds the matrix, the neighbour lists and the scratch arrays that the kernels need."""

    times: Floats
    near: Ints
    """The nearest devices to each device, by distance, starting with the device itself."""
    out: Ints
    """The devices that `ruin` has removed, in the order for putting them back."""
    keys: Floats
    """The values by which `out` is sorted."""
    rng: Rng


def new_workspace(times: Floats, rng: Rng) -> Workspace:
    near = np.zeros((len(times), min(_NEIGHBOURS, len(times) - 1)), dtype=np.int32)
    _fill_near(times, near, np.zeros(near.shape[1]))
    most = _MOST_STRINGS * _LONGEST_STRING
    return Workspace(times, near, np.zeros(most, dtype=np.int32), np.zeros(most), rng)


@kernel
def _fill_near(times: Floats, near: Ints, keys: Floats) -> None:
    """Fill each device's row of `near` with itself and then its nearest devices, in order."""
    for device in range(1, len(times)):
        for k in range(len(keys)):
            keys[k] = np.inf
        for other in range(1, len(times)):
            key = -1.0 if other == device else times[device, other]
            if key < keys[-1]:
                rank(other, key, near[device], keys, len(keys) - 1)


@helper
def ruin(workspace: Workspace, cycle: Cycle) -> int:
    """Remove a few strings near a random device, and return the number of devices removed.

    They are left in `workspace.out`, in the order for putting them back. That order is chosen by
    chance: random, farthest from the server first, or nearest first.
    """
    times, rng = workspace.times, workspace.rng
    centre, strings = 1 + below(rng, len(times) - 1), 1 + below(rng, _MOST_STRINGS)
    by_distance = (0.0, 0.0, -1.0, -1.0, 1.0)[below(rng, 5)]
    count = 0
    for k in range(workspace.near.shape[1]):
        node = wide(workspace.near[centre, k])
        if cycle.loop[node] < 0:
            continue
        length = 1 + below(rng, _LONGEST_STRING)
        for _ in range(below(rng, length)):
            if cycle.before[node] < len(times):
                node = wide(cycle.before[node])
        while length and node < len(times):
            following = wide(cycle.after[node])
            remove(times, cycle, node)
            key = by_distance * times[0, node] if by_distance else uniform(rng)
            rank(node, key, workspace.out, workspace.keys, count)
            node, count, length = following, count + 1, length - 1
        strings -= 1
        if strings == 0:
            break
    return count


@helper
def _price(times: Floats, cycle: Cycle, device: int, a: int, longest_s: float) -> float:
    """Return an estimate of how much the MAI grows if the device is put after node `a`.

    It is the detour, plus the amount by which the loop's carry would exceed `longest_s`.
    """
    b, k = wide(cycle.after[a]), wide(cycle.loop[a])
    added_s = detour_s(times, a, device, b)
    carry_s = cycle.carry_s[k] + added_s
    server = len(times) + k
    if a == server or b == server:
        first = device if a == server else wide(cycle.after[server])
        last = device if b == server else wide(cycle.before[server])
        free_s = max(leg_s(times, server, first), leg_s(times, server, last))
        carry_s = cycle.loop_s[k] + added_s - free_s
    return float(added_s + max(0.0, carry_s - longest_s))


@helper
def _best_place(workspace: Workspace, cycle: Cycle, device: int) -> int:
    """Return the node after which the device is cheapest to insert.

    The places tried are beside the nearest devices, and on the server legs of every loop.
    """
    times, longest_s = workspace.times, longest_carry_s(cycle)
    slots, tried = len(cycle.loop_s), 0
    best, least = len(times), np.inf
    for k in range(slots + workspace.near.shape[1]):
        node = len(times) + k if k < slots else wide(workspace.near[device, k - slots])
        if cycle.loop[node] < 0:
            continue
        for a in (node, wide(cycle.before[node])):
            price = _price(times, cycle, device, a, longest_s)
            if price < least and uniform(workspace.rng) > BLINK:
                best, least = a, price
        tried += k >= slots
        if tried == PLACES:
            break
    return best


@kernel
def anneal(
    workspace: Workspace, trial: Cycle, kept: Cycle, best: Cycle, temperature_s: float
) -> None:
    """Make one slice of ruin-and-recreate steps, and record the best cycle met in `best`.

    Each step changes `trial`. Simulated annealing then either accepts the change into `kept` or
    undoes it, so `trial` equals `kept` before and after the call. The MAI of `best` never rises.
    """
    kept_s, best_s = cycle_mai_s(kept), cycle_mai_s(best)
    for _ in range(STEPS_PER_SLICE):
        for k in range(ruin(workspace, trial)):
            device = wide(workspace.out[k])
            insert(workspace.times, trial, device, _best_place(workspace, trial, device))
        trial_s = cycle_mai_s(trial)
        if trial_s > kept_s - temperature_s * math.log(uniform(workspace.rng)):
            copy_cycle(kept, trial)
            continue
        copy_cycle(trial, kept)
        kept_s = trial_s
        if trial_s < best_s * (1 - 1e-10):
            copy_cycle(trial, best)
            best_s = trial_s

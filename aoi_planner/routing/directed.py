"""Improves a cycle whose legs take different times in the two directions, as they do on slopes.

The other searches need a symmetric matrix. This one anneals their result on the true times. A move
reverses a stretch of the order, shifts one, or adds or removes a drop-off, and the cycle is then
rated whole. That is slow for a thousand devices, but a mission over hills holds far fewer.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from aoi_planner.core.arrays import Floats
from aoi_planner.routing.budget import Budget
from aoi_planner.routing.kernel import helper, kernel
from aoi_planner.routing.rng import Rng, below, new_rng, uniform

Order = NDArray[np.int64]

_ROUNDS = 40  # The temperature falls, and the budget is looked at, this many times.
_HOT, _COLD = 0.25, 0.004  # The first and the last temperature, as shares of the mean leg.
_SPARE_LOOPS = 4


def directed_mai(times: Floats, credits_s: Floats, order: Sequence[int]) -> float:
    """Return the MAI of the cycle. A loop's carry is less by the credit of its first device."""
    return _rated(times, credits_s, np.array(order, np.int64), math.inf, 0.0)


def annealed(
    times: Floats,
    credits_s: Floats,
    order: Sequence[int],
    max_loops: int,
    most_s: float,
    other_carry_s: float,
    steps: int,
    heat: float,
    seed: int,
    budget: Budget,
) -> list[int]:
    """Return the freshest order found, which is never worse than the given one.

    A cycle that is longer than `most_s` is avoided. A carry counts as at least `other_carry_s`,
    which is that of the vehicle's other sorties. With a `heat` of 0 the search only descends.
    """
    spare = max(0, min(_SPARE_LOOPS, max_loops - order.count(0)))
    # A spare visit to the server stands beside another, where it makes an empty loop.
    now = np.array([*order, *[0] * spare], np.int64)
    best, trial, rng = now.copy(), now.copy(), new_rng(seed)
    leg_s = float(times[now[: len(order) - 1], now[1 : len(order)]].mean())
    for temperature in heat * leg_s * np.geomspace(_HOT, _COLD, _ROUNDS):
        if len(now) < 3 or budget.remaining_s() == 0:
            break
        limits = float(most_s), float(other_carry_s)
        _anneal(times, credits_s, now, trial, best, *limits, steps // _ROUNDS, temperature, rng)
    nodes = best.tolist()
    return [node for node, after in zip(nodes, [*nodes[1:], 0], strict=True) if node or after]


@kernel
def _rated(times: Floats, credits_s: Floats, order: Order, most_s: float, carry_s: float) -> float:
    """Return the cycle's time plus its longest carry, and a penalty for time beyond `most_s`."""
    total_s, began_s = 0.0, 0.0
    for k in range(len(order)):
        node, after = order[k], order[k + 1] if k + 1 < len(order) else 0
        total_s += times[node, after]
        if node == 0:
            began_s = total_s + credits_s[after]
        elif after == 0:
            carry_s = max(carry_s, total_s - began_s)
    return total_s + carry_s + 100.0 * max(0.0, total_s - most_s)


@helper
def _reverse(order: Order, first: int, last: int) -> None:
    while first < last:
        order[first], order[last] = order[last], order[first]
        first, last = first + 1, last - 1


@helper
def _move(order: Order, rng: Rng) -> None:
    """Reverse a random stretch, or exchange its two parts, of which one may be reversed too."""
    a, b = 1 + below(rng, len(order) - 1), 1 + below(rng, len(order) - 1)
    first, last, kind = min(a, b), max(a, b), below(rng, 5)
    _reverse(order, first, last)
    if kind == 0 or first == last:
        return
    longest = last - first if uniform(rng) < 0.3 else min(3, last - first)
    short = 1 + below(rng, longest)
    cut = first + short if kind % 2 else last + 1 - short
    # Reversing each part once more leaves the two exchanged. Kinds 3 and 4 leave one reversed.
    if kind != 3:
        _reverse(order, first, cut - 1)
    if kind != 4:
        _reverse(order, cut, last)


@helper
def _copy(source: Order, target: Order) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@kernel
def _anneal(
    times: Floats,
    credits_s: Floats,
    now: Order,
    trial: Order,
    best: Order,
    most_s: float,
    carry_s: float,
    steps: int,
    temperature: float,
    rng: Rng,
) -> None:
    """Make random moves on `now` at one temperature, and keep the best order seen in `best`."""
    now_s = _rated(times, credits_s, now, most_s, carry_s)
    best_s = _rated(times, credits_s, best, most_s, carry_s)
    for _ in range(steps):
        _copy(now, trial)
        _move(trial, rng)
        trial_s = _rated(times, credits_s, trial, most_s, carry_s)
        if trial_s < now_s - temperature * math.log(uniform(rng)):
            _copy(trial, now)
            now_s = trial_s
            if now_s < best_s - 1e-6:
                _copy(now, best)
                best_s = now_s

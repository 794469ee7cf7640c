"""A race between cycles of different shapes: anneal all, drop the worse half, and again."""

import math
from collections import Counter
from collections.abc import Callable
from itertools import cycle, islice
from typing import TypeVar

import numpy as np

from aoi_planner.routing.arrays import Floats
from aoi_planner.routing.bounds.mai_bounds import first_weight
from aoi_planner.routing.budget import Budget
from aoi_planner.routing.single_loop import started_search
from aoi_planner.routing.tours.search import KICKS_PER_SLICE

Starter = TypeVar("Starter")

SPARE_SLOTS = 2
POLISHED_FROM = 40  # Devices in a loop. Ruin and recreate alone orders shorter ones well.
# Temperatures in mean legs. Long loops need more heat to change shape; short ones melt in it.
_HOT_PER_DEVICE, _HOT_RANGE, _COLD = 0.011, (0.5, 7.0), 0.03
_STEPS_PER_S = 150_000  # Only sizes the field of a race against the clock.
_STEPS_PER_DEVICE = 8  # What a starter needs to show its worth.
_FIELD = (8, 128)
_CROWDING = 0.005


def field_size(devices: int, steps: float, budget: Budget) -> int:
    steps = _STEPS_PER_S * budget.remaining_s() if budget.limited else steps
    return int(np.clip(steps / 4 / max(_STEPS_PER_DEVICE * devices, 400), *_FIELD))


def most_useful_loops(devices: float) -> float:
    return 2.5 + math.sqrt(devices) / 3


def cooled(hot: float, progress: float) -> float:
    return float(hot * (_COLD / hot) ** progress)


def race(
    field: list[Starter],
    improve: Callable[[Starter, float, float, Budget], Starter],
    judge: Callable[[Starter], tuple[float, int]],
    devices: int,
    steps: float,
    budget: Budget,
) -> Starter:
    """`improve` takes a temperature and steps. `judge` gives a cost and the number of loops."""
    rounds = math.ceil(math.log2(len(field))) + 1
    hottest = float(np.clip(_HOT_PER_DEVICE * devices, *_HOT_RANGE))
    for done in range(rounds):
        stage, hot = budget.share(1 / (rounds - done)), cooled(hottest, 0.4 * done / rounds)
        field = [
            improve(starter, hot, steps / rounds / len(field), stage.share(1 / left))
            for starter, left in zip(field, range(len(field), 0, -1), strict=True)
        ]
        field = _better_half(field, judge)
    return field[0]


def polished(
    times: Floats, loops: list[list[int]], kicks: float, seed: int, budget: Budget
) -> list[list[int]]:
    """Reorder each loop by Lin-Kernighan search, for the long moves that ruin cannot make."""
    loops = list(loops)
    for k, loop in enumerate(loops):
        nodes, share = np.array([0, *loop]), budget.share(1 / (len(loops) - k))
        if share.spent():
            break
        own, weight = times[np.ix_(nodes, nodes)], first_weight(len(loops))
        _, search = started_search(own, weight, range(len(nodes)), 0, seed, share)
        if search:
            search.kick(share.all_or(kicks / len(loops) / KICKS_PER_SLICE))
            loops[k] = nodes[search.order[1:]].tolist()
    return loops


def _better_half(
    field: list[Starter], judge: Callable[[Starter], tuple[float, int]]
) -> list[Starter]:
    """Equal cycles, and more of one loop count, stand back, so that the field stays varied."""
    seen: Counter[int] = Counter()
    ranked = {}
    for (cost, loops), index in sorted((judge(starter), k) for k, starter in enumerate(field)):
        key = float(f"{cost:.9g}")
        if key not in ranked:
            ranked[key] = (cost * (1 + _CROWDING * seen[loops]), index)
            seen[loops] += 1
    best = [field[index] for _, index in sorted(ranked.values())]
    return list(islice(cycle(best), (len(field) + 1) // 2))

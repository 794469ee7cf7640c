"""A race between cycles with different numbers of loops: anneal all, drop the worse half."""

import math
import random
from collections import Counter
from itertools import cycle, islice

import numpy as np

from aoi_planner.routing.arrays import Floats
from aoi_planner.routing.bounds.mai_bounds import first_weight
from aoi_planner.routing.budget import Budget
from aoi_planner.routing.loops.cutting import cut_loop
from aoi_planner.routing.loops.cycle import loops_in, new_cycle
from aoi_planner.routing.loops.ruin_recreate import STEPS_PER_SLICE, anneal, new_workshop
from aoi_planner.routing.objective import freshest, join_loops, loops_of, mai
from aoi_planner.routing.rng import new_rng
from aoi_planner.routing.single_loop import started_search
from aoi_planner.routing.tours.search import KICKS_PER_SLICE

_STEPS_PER_S = 150_000  # Only sizes the field of a race against the clock.
_STEPS_PER_DEVICE = 8  # What a starter needs to show its worth.
_FIELD = (8, 128)
# Temperatures in mean legs. Long loops need more heat to change shape; short ones melt in it.
_HOT_PER_DEVICE, _HOT_RANGE, _COLD = 0.011, (0.5, 7.0), 0.03
_CROWDING = 0.005
_SPARE_SLOTS = 2
_POLISHED_FROM = 40  # Devices in a loop. Ruin and recreate alone orders shorter ones well.


class LoopSearch:
    def __init__(self, times: Floats, max_loops: int, seed: int) -> None:
        self._times = times
        self._max_loops = max_loops
        self._seed = seed
        self._shop = new_workshop(times, new_rng(seed))

    def race(
        self, single: list[int], warm: list[list[int]], steps: float, budget: Budget
    ) -> list[int]:
        """The best cycle found. With a time limit, that is used in place of `steps`."""
        devices = len(self._times) - 1
        steps = _STEPS_PER_S * budget.remaining_s() if budget.limited else steps
        size = int(np.clip(steps / 4 / max(_STEPS_PER_DEVICE * devices, 400), *_FIELD))
        counts = np.geomspace(2, min(self._max_loops, 2.5 + math.sqrt(devices) / 3), size)
        noise = random.Random(self._seed)
        field = warm + [
            join_loops(self._times, cut_loop(self._times, single, round(count), noise))
            for count in counts[len(warm) :]
        ]
        rounds = math.ceil(math.log2(len(field))) + 1
        hottest = float(np.clip(_HOT_PER_DEVICE * devices, *_HOT_RANGE))
        for done in range(rounds):
            stage = budget.share(1 / (rounds - done))
            hot = hottest * (_COLD / hottest) ** (0.4 * done / rounds)
            field = [
                self._improve(order, hot, steps / rounds / len(field), stage.share(1 / left))
                for order, left in zip(field, range(len(field), 0, -1), strict=True)
            ]
            field = self._better_half(field)
        return field[0]

    def _better_half(self, field: list[list[int]]) -> list[list[int]]:
        """Equal cycles, and more of one loop count, stand back, so that the field stays varied."""
        seen: Counter[int] = Counter()
        ranked = {}
        for mai_s, order in sorted((mai(self._times, order), order) for order in field):
            key = float(f"{mai_s:.9g}")
            if key not in ranked:
                ranked[key] = (mai_s * (1 + _CROWDING * seen[order.count(0)]), order)
                seen[order.count(0)] += 1
        best = [order for _, order in sorted(ranked.values())]
        return list(islice(cycle(best), (len(field) + 1) // 2))

    def _improve(self, order: list[int], hot: float, steps: float, budget: Budget) -> list[int]:
        if budget.spent():
            return order
        times, loops = self._times, loops_of(order)
        slots = min(self._max_loops, len(loops) + _SPARE_SLOTS)
        trial, kept, best = (new_cycle(times, loops, slots) for _ in range(3))
        mean_leg_s = float(best.loop_s.sum()) / len(order)
        long_loops = max(map(len, loops)) >= _POLISHED_FROM
        for progress in budget.share(0.8 if long_loops else 1).all_or(steps / STEPS_PER_SLICE):
            anneal(self._shop, trial, kept, best, mean_leg_s * hot * (_COLD / hot) ** progress)
        order = join_loops(times, loops_in(best))
        return self._polished(order, steps / 50, budget) if long_loops else order

    def _polished(self, order: list[int], kicks: float, budget: Budget) -> list[int]:
        """Reorder each loop by Lin-Kernighan search, for the long moves that ruin cannot make."""
        loops = loops_of(order)
        for k, loop in enumerate(loops):
            nodes, share = np.array([0, *loop]), budget.share(1 / (len(loops) - k))
            if share.spent():
                break
            times, weight = self._times[np.ix_(nodes, nodes)], first_weight(len(loops))
            _, search = started_search(times, weight, range(len(nodes)), 0, self._seed, share)
            if search:
                search.kick(share.all_or(kicks / len(loops) / KICKS_PER_SLICE))
                loops[k] = nodes[search.order[1:]].tolist()
        return freshest(self._times, [order, join_loops(self._times, loops)])

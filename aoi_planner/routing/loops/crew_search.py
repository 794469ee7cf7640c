"""The search over loops for drones with limits: the same moves and race, with another price."""

import math
import random
from collections import Counter
from collections.abc import Sequence

import numpy as np

from aoi_planner.routing.arrays import Ints
from aoi_planner.routing.budget import Budget
from aoi_planner.routing.crew import (
    Crew,
    Loop,
    Roster,
    devices_in_duty,
    loops_in_duty,
    loops_in_roster,
)
from aoi_planner.routing.loops import race
from aoi_planner.routing.loops.cutting import cut_loop
from aoi_planner.routing.loops.rota import Terms, new_rota, new_tally, roster_in
from aoi_planner.routing.loops.rota_moves import anneal_rota
from aoi_planner.routing.loops.ruin_recreate import STEPS_PER_SLICE, new_workshop
from aoi_planner.routing.rng import new_rng

# Each rises from the first value to the second as a starter cools.
_EVENNESS = (0.1, 2.0)  # Per mean leg.
_STRICTNESS = (3.0, 300.0)
_MOVE_LEGS = 0.3  # What it costs that a device changes drone.
_BROKEN = 1e3
_RACE_S = 0.02  # With less time, a race would spend it all on setting up.


class CrewSearch:
    """`earlier` is each device's drone in the plan before, or -1."""

    def __init__(self, crew: Crew, seed: int, earlier: Ints | None = None) -> None:
        self._crew = crew
        self._seed = seed
        self._shop = new_workshop(crew.times, new_rng(seed))
        self._earlier = np.full(len(crew.times), -1, np.int32) if earlier is None else earlier
        self._leg_s = 1.0

    def race(self, single: list[int], warm: list[Roster], steps: float, budget: Budget) -> Roster:
        """`single` is a good loop through all devices, to cut the starters from."""
        crew, devices = self._crew, len(single) - 1
        self._leg_s = max(crew.loop_s(single[1:]) / devices, 1e-6)
        safe, noise = self._cut_to_fit(single[1:]), random.Random(self._seed)
        fewest = max(1.0, len(safe) / len(crew.drones))
        most = fewest * 1.5 + race.most_useful_loops(devices / len(crew.drones)) - 1.5
        size = race.field_size(devices * min(len(crew.drones), 3), steps, budget)
        counts = np.geomspace(min(fewest, crew.max_loops), min(most, crew.max_loops), size - 1)
        cuts = (cut_loop(crew.times, single, round(c) * len(crew.drones), noise) for c in counts)
        field = [*warm, *(self._shared_out(loops) for loops in (safe, *cuts))][:size]
        if budget.remaining_s() < _RACE_S:
            return self._improve(min(field, key=self._judge), 1.0, steps, budget)
        return race.race(
            field, self._improve, self._judge, devices // len(crew.drones), steps, budget
        )

    def mend(self, roster: Roster, hot: float, steps: float, budget: Budget) -> Roster:
        """Improve one roster, without looking for other shapes."""
        loops = loops_in_roster(roster)
        self._leg_s = max(sum(map(self._crew.loop_s, loops)) / (len(self._crew.times) - 1), 1e-6)
        return self._improve(roster, hot, steps, budget)

    def _cut_to_fit(self, order: Sequence[int]) -> list[Loop]:
        """Loops that every drone can fly, as far as their devices allow that."""
        times, drones = self._crew.times, self._crew.drones
        most_s, most_stops = min(d.sortie_s for d in drones), min(d.most_stops for d in drones)
        loops: list[Loop] = [[order[0]]]
        out_s = times[0, order[0]]
        for device in order[1:]:
            out_s += times[loops[-1][-1], device]
            if out_s + times[device, 0] > most_s or len(loops[-1]) + 2 > most_stops:
                loops.append([])
                out_s = times[0, device]
            loops[-1].append(device)
        return loops

    def _shared_out(self, loops: Sequence[Loop]) -> Roster:
        """Neighbouring loops go to one drone: the one that had most of their devices."""
        drones = self._crew.drones
        shares = [
            [loops[k] for k in part] for part in np.array_split(range(len(loops)), len(drones))
        ]
        overlaps = Counter(
            (share, int(self._earlier[device]))
            for share, own in enumerate(shares)
            for loop in own
            for device in loop
        )
        given: dict[int, int] = {}
        for (share, drone), _ in overlaps.most_common():
            if drone >= 0 and drone not in given and share not in given.values():
                given[drone] = share
        rest = iter(sorted(set(range(len(drones))) - set(given.values())))
        return [
            self._crew.packed(shares[given[k] if k in given else next(rest)], drone)
            for k, drone in enumerate(drones)
        ]

    def _judge(self, roster: Roster) -> tuple[float, int]:
        score = self._crew.score(roster)
        moved = sum(
            int(self._earlier[device] not in (-1, drone))
            for drone, duty in enumerate(roster)
            for device in devices_in_duty(duty)
        )
        others_s = (1e-3 * score.total_s + _MOVE_LEGS * self._leg_s * moved) / len(roster)
        cost = (score.mai_s + others_s) * (_BROKEN + score.excess if score.excess else 1)
        return cost, len(loops_in_roster(roster))

    def _improve(self, roster: Roster, hot: float, steps: float, budget: Budget) -> Roster:
        if budget.spent():
            return roster
        crew, loops = self._crew, loops_in_roster(roster)
        terms = self._terms(roster)
        slots = len(loops) + race.SPARE_SLOTS + len(roster)
        trial, kept, best = (new_rota(crew, roster, terms, slots) for _ in range(3))
        tally = new_tally(terms)
        long_loops = max(map(len, loops)) >= race.POLISHED_FROM
        mean_s = crew.score(roster).total_s / len(roster)
        for progress in budget.share(0.85 if long_loops else 1).all_or(steps / STEPS_PER_SLICE):
            terms = terms._replace(
                mean_s=mean_s if len(roster) > 1 else math.inf,
                evenness=_between(_EVENNESS, progress) / self._leg_s,
                strictness=_between(_STRICTNESS, progress),
            )
            heat_s = self._leg_s * race.cooled(hot, progress)
            mean_s = anneal_rota(self._shop, terms, tally, trial, kept, best, heat_s)
        roster = roster_in(crew, best, terms.sorties)
        return self._polished(roster, steps / 50, budget) if long_loops else roster

    def _terms(self, roster: Roster) -> Terms:
        crew = self._crew
        limits = np.array([(d.sortie_s, d.landing_s, d.most_stops) for d in crew.drones], float)
        lands = bool(np.isfinite(limits[:, 0]).any())
        return Terms(
            crew.times[0] + crew.credits_s,
            limits[:, 0].copy(),
            limits[:, 1].copy(),
            limits[:, 2].copy(),
            self._earlier,
            max(map(len, roster)) + 1 if lands else 1,
            crew.max_loops,
            self._leg_s,
            _MOVE_LEGS * self._leg_s,
        )

    def _polished(self, roster: Roster, kicks: float, budget: Budget) -> Roster:
        crew, better = self._crew, []
        for left, duty, drone in zip(range(len(roster), 0, -1), roster, crew.drones, strict=True):
            share, loops = budget.share(1 / left), loops_in_duty(duty)
            new = iter(race.polished(crew.times, loops, kicks / len(roster), self._seed, share))
            reordered = [[crew.directed(next(new)) for _ in sortie] for sortie in duty]
            gains = crew.duty_score(reordered, drone) < crew.duty_score(duty, drone)
            better.append(reordered if gains else duty)
        return better


def _between(ends: tuple[float, float], progress: float) -> float:
    return float(ends[0] * (ends[1] / ends[0]) ** progress)

"""Holds the travel times over terrain, and adapts a search's result to their two directions.

The true time of a leg takes a search for its way. So it is worked out only between neighbours, and
for each leg that a route comes to use. Any other leg has a time that it cannot beat: that of level
flight, or of the climb or descent between its ends. The symmetric searches and their bounds get the
lesser time of the two directions, so a bound holds for the true times too.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from aoi_planner.core.arrays import Floats
from aoi_planner.model.flight_time import vertical_times_s
from aoi_planner.model.settings import FlightSettings
from aoi_planner.model.stop import Stop
from aoi_planner.planning.terrain.legs import TerrainLegs
from aoi_planner.routing.budget import Budget
from aoi_planner.routing.fleet.problem import Sortie, VehicleSchedule
from aoi_planner.routing.objective import loops_of, order_of_loops

_NEIGHBOURS = 5
_NO_WAY_S = 1e7  # The searches take only finite times.
_TRIES = 6  # How often the search goes on, when the legs that it has chosen turn out slower.
_WORK = 1.2e8  # The annealing looks at about this many legs in all.


class DirectedTimes:
    """Holds the matrix of times from each stop to each other, with half of the hold at each end."""

    def __init__(
        self, stops: Sequence[Stop], legs: TerrainLegs, level_s: Floats, flight: FlightSettings
    ) -> None:
        """`level_s` has the times without holds, if the ground were level."""
        self._stops, self._legs = stops, legs
        halves_s = np.array([stop.hold_s for stop in stops]) / 2
        self._credits_s = halves_s - halves_s[0]
        self._holds_s = halves_s + halves_s[:, None]
        np.fill_diagonal(self._holds_s, 0.0)
        heights_m = np.array([stop.altitude_m for stop in stops])
        rises_m = heights_m - heights_m[:, None]
        vertical_s = vertical_times_s(rises_m, flight)
        self.level_s = level_s + self._holds_s
        self._times = np.maximum(level_s, vertical_s) + self._holds_s
        self._is_true = np.eye(len(stops), dtype=bool)
        nearest = np.argsort(self._times + self._times.T, axis=1, kind="stable")
        self._work_out([(a, b) for a, row in enumerate(nearest) for b in row[: _NEIGHBOURS + 1]])
        self.symmetric: Floats = np.minimum(self._times, self._times.T)

    def turned(self, schedule: VehicleSchedule) -> VehicleSchedule:
        """Return a single loop in its fresher direction, or any other schedule as it is."""
        if len(schedule) != 1 or len(schedule[0]) != 1:
            return schedule
        return [min(schedule[0], [schedule[0][0][::-1]], key=self.mai_s)]

    def mai_s(self, sortie: Sortie) -> float:
        """Return the true MAI of these loops, if they were the whole cycle."""
        from aoi_planner.routing.directed import directed_mai

        self._work_out(_legs_of(sortie))
        return directed_mai(self._times, self._credits_s, order_of_loops(sortie))

    def improved(
        self,
        schedule: VehicleSchedule,
        most_s: float,
        max_loops: int,
        is_replan: bool,
        seed: int,
        budget: Budget,
    ) -> VehicleSchedule:
        """Return the schedule with each sortie improved, and if possible no longer than `most_s`.

        A replan only descends, so that the order changes little in flight.
        """
        from aoi_planner.routing.directed import annealed

        schedule = list(schedule)
        for index, sortie in enumerate(schedule):
            others = [it for k, it in enumerate(schedule) if k != index]
            carry_s = max((self.mai_s(it) - self._time_s(it) for it in others), default=0.0)
            loops = max_loops - sum(map(len, others))
            size = len(order_of_loops(sortie)) + 4
            steps = int(min(_WORK / len(schedule) / size, 1500 * size**2))
            found = [sortie]
            self._work_out(_legs_of(sortie))
            for attempt in range(_TRIES):
                heat = 0.0 if is_replan else 1 / (1 + 2 * attempt)
                own_steps = steps // (20 if is_replan else 5 if attempt else 1)
                limits = loops, most_s, carry_s, own_steps, heat
                order = annealed(
                    self._times, self._credits_s, order_of_loops(found[-1]), *limits, seed, budget
                )
                found.append(loops_of(order))
                if not self._work_out(_legs_of(found[-1])):
                    break
            schedule[index] = min(
                found, key=lambda it: (max(0.0, self._time_s(it) - most_s), self.mai_s(it))
            )
        return schedule

    def _time_s(self, sortie: Sortie) -> float:
        return float(sum(self._times[leg] for leg in _legs_of(sortie)))

    def _work_out(self, pairs: Sequence[tuple[int, int]]) -> bool:
        """Enter the true times of these legs, and return whether any was new."""
        new = [pair for pair in pairs if not self._is_true[pair]]
        for a, b in new:
            times_s = np.minimum(self._legs.times_s(self._stops[a], self._stops[b]), _NO_WAY_S)
            self._times[[a, b], [b, a]] = times_s + self._holds_s[a, b]
            self._is_true[[a, b], [b, a]] = True
        return bool(new)


def _legs_of(sortie: Sortie) -> list[tuple[int, int]]:
    return list(pairwise([*order_of_loops(sortie), 0]))

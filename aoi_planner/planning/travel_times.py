"""Holds the travel times between a problem's stops, and works the true ones out as they are needed.

The true time of a leg may take a search for its way. So a leg first has an estimate, and is worked
out when a route comes to use it. Over terrain, the legs between neighbours are worked out from the
start, and any other is taken to be as much slower than its least time as most of those are.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from aoi_planner.core.arrays import Flags, Floats
from aoi_planner.planning.problem import Problem
from aoi_planner.routing.fleet.problem import (
    FleetProblem,
    FleetSolution,
    LegTable,
    loops_in_schedule,
)
from aoi_planner.routing.fleet.split import split

_NEIGHBOURS = 5
_ALL_PAIRS = 13  # Up to this many stops, all of them count as neighbours.
_USUAL = 25  # An estimate is as much too slow as this percentile of the known legs.
_NO_WAY_S = 1e7  # The searches take only finite times.


class TravelTimes:
    """Keeps the times of a `FleetProblem` up to date. Each has half of the hold at both ends."""

    def __init__(self, problem: Problem, lone: "TravelTimes | None" = None) -> None:
        """Without `lone`, these are the times of one vehicle that has the site to itself.

        With it, they are those of the problem's own vehicles, which begin as estimates from `lone`.
        """
        settings, stops = problem.settings, problem.stops
        self._members = problem.members if lone else [problem.lone_member]
        self._stops = [list(map(member.placed, stops)) for member in self._members]
        self._known: set[tuple[int, int, int]] = set()
        holds_s, count = np.array([stop.hold_s for stop in stops]), len(self._members)
        self._halves_s = holds_s / 2
        is_directed = problem.layout.common.terrain is not None
        times = lone._shared_among(problem, is_directed) if lone else self._least()
        may_serve = problem.may_serve if lone else np.ones((1, len(stops)), bool)
        vehicles = [member.capacity for member in self._members]
        room = sum(vehicle.most_stops - 1 for vehicle in vehicles)
        if not settings.endurance_s and room < len(stops) - 1:  # No search could make them fit.
            vehicles = [replace(vehicle, most_stops=np.inf) for vehicle in vehicles]
        self.fleet: FleetProblem = FleetProblem(
            lone.fleet.symmetric if lone else times.between[0],
            times,
            LegTable(
                np.zeros(times.between.shape), times.matrix, *np.zeros((2, count, len(stops)))
            ),
            self._halves_s - self._halves_s[0],
            np.maximum(0.0, settings.wait_s - holds_s),
            may_serve,
            vehicles,
            settings.max_loops or len(stops),
            is_directed,
        )
        """The input of the searches. Its arrays change as legs are worked out."""
        for vehicle in range(count if is_directed else 0):
            slowing = self._learn_neighbours(vehicle, may_serve[vehicle])
            if not lone:  # Before any estimate is raised, so that bounds on this matrix hold.
                self.fleet = replace(self.fleet, symmetric=self.least_s)
            self._raise_estimates(vehicle, slowing)
        if settings.endurance_s:
            self._learn_pad_legs()

    def learn(self, solution: FleetSolution) -> bool:
        """Enter the true times and vias of the solution's legs, and return whether any was new."""
        before = len(self._known)
        for vehicle, schedule in enumerate(solution):
            for loop in loops_in_schedule(schedule):
                self._learn(vehicle, pairwise([0, *loop, 0]))
        return len(self._known) > before

    def best_split(self, order: Sequence[int]) -> FleetSolution:
        """Return the freshest split of the devices in this order, by the true times."""
        if self._members[1:]:
            self._learn_pad_legs()
        for vehicle, allowed in enumerate(self.fleet.may_serve):
            self._learn(vehicle, pairwise(node for node in order if allowed[node]))
        while self.learn(solution := split(self.fleet, order)):
            pass
        return solution

    @property
    def least_s(self) -> Floats:
        """The lesser time of each leg's two directions, for the first vehicle."""
        times = self.fleet.times
        matrix = times.between[0].copy()
        matrix[0], matrix[:, 0] = times.out[0], times.home[0]
        least_s: Floats = np.minimum(matrix, matrix.T)
        return least_s

    def _least(self) -> LegTable:
        """Return the times that no leg of the lone vehicle can beat."""
        times = self._members[0].surroundings.legs.least_times_s(self._stops[0])
        times += self._halves_s
        times += self._halves_s[:, None]
        np.fill_diagonal(times, 0.0)
        return LegTable.shared(times, 1)

    def _shared_among(self, problem: Problem, has_own_matrices: bool) -> LegTable:
        """Return these times as estimates for each of the problem's vehicles, from its own pad."""
        space, places = problem.layout.lone.space, [stop.position for stop in problem.stops]
        pads = [problem.site.server, *(member.slot.pad for member in problem.members)]
        ways_s = np.array([space.times_from_s(pad, places) for pad in pads])
        farther_s, times = np.minimum(ways_s[1:] - ways_s[0], _NO_WAY_S), self.fleet.times
        matrices = np.arange(len(farther_s), dtype=np.int32) * has_own_matrices
        between = np.repeat(times.between, matrices.max() + 1, axis=0)
        return LegTable(between, matrices, times.out + farther_s, times.home + farther_s)

    def _learn_neighbours(self, vehicle: int, allowed: Flags) -> float:
        """Work out the legs between neighbours, and return how much slower they usually are."""
        between = self.fleet.times.between[vehicle]
        nodes, before_s = np.r_[0, 1 + np.flatnonzero(allowed[1:])], between.copy()
        nearest = nodes[np.argsort((between + between.T)[np.ix_(nodes, nodes)], kind="stable")]
        count = len(nodes) if len(between) <= _ALL_PAIRS else _NEIGHBOURS + 1
        pairs = [
            (a, b)
            for a, row in zip(nodes.tolist(), nearest.tolist(), strict=True)
            for b in row[:count]
            if a != b
        ]
        self._learn(vehicle, pairs)
        ratios = [between[pair] / before_s[pair] for pair in pairs if all(pair) and before_s[pair]]
        return max(1.0, float(np.percentile(ratios or [1.0], _USUAL)))

    def _raise_estimates(self, vehicle: int, factor: float) -> None:
        times = self.fleet.times
        factors = np.full(times.between.shape[1:], factor)
        for _, a, b in (leg for leg in self._known if leg[0] == vehicle):
            factors[a, b] = factors[b, a] = 1.0
        times.between[vehicle] *= factors
        times.out[vehicle] *= factors[0]
        times.home[vehicle] *= factors[0]

    def _learn_pad_legs(self) -> None:
        for vehicle, allowed in enumerate(self.fleet.may_serve):
            self._learn(vehicle, ((0, node) for node in np.flatnonzero(allowed).tolist()))

    def _learn(self, vehicle: int, pairs: Iterable[tuple[int, int]]) -> None:
        """Enter these legs in both directions. A shared matrix keeps the most of any vehicle."""
        stops, surroundings = self._stops[vehicle], self._members[vehicle].surroundings
        is_shared = len(self.fleet.times.between) < len(self._members)
        for a, b in map(sorted, pairs):
            if a == b or (vehicle, a, b) in self._known:
                continue
            self._known.add((vehicle, a, b))
            leg, holds_s = (
                surroundings.leg(stops[a], stops[b]),
                self._halves_s[a] + self._halves_s[b],
            )
            times_s = min(leg.time_s, _NO_WAY_S) + holds_s, min(leg.back_s, _NO_WAY_S) + holds_s
            for table, (there, back) in (
                (self.fleet.times, times_s),
                (self.fleet.vias, [len(leg.vias)] * 2),
            ):
                matrix = table.between[table.matrix[vehicle]]
                if a == 0:
                    table.out[vehicle, b], table.home[vehicle, b] = there, back
                elif there > matrix[a, b] or (there and not is_shared):
                    matrix[a, b], matrix[b, a] = there, back

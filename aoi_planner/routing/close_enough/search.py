"""Searches for the order, the drop-offs and the points together, from a given solution.

It lays the solution out in arrays, anneals it, and reads the best one back. A small site is
annealed several times over, each time from the best solution so far.
"""

from functools import cache

import numpy as np

from aoi_planner.routing.budget import Budget
from aoi_planner.routing.close_enough.annealing import anneal
from aoi_planner.routing.close_enough.problem import (
    CloseEnoughProblem,
    CloseEnoughSolution,
    Disc,
    ServicePoint,
    SortiePoints,
    VehicleDiscs,
)
from aoi_planner.routing.close_enough.rings import NONE, Changes, Rings, RingTotals, Terms
from aoi_planner.routing.rng import new_rng

_NEIGHBOURS = 60
_SPARE_DROP_OFFS = 5  # A vehicle may get this many more drop-offs than it starts with.
_STEPS_A_SLICE = 100
_SLICES_A_DEVICE, _MOST_SLICES, _SLICES_OF_A_REPLAN = 20, 300, 15
_HOT, _COLD = 0.5, 0.005  # The first and the last temperature, as shares of the mean leg.
_DEVICES_A_RUN = 200  # The number of runs is this divided by the number of devices.


class CloseEnoughSearch:
    """Holds the best solution so far. The given one may lack devices, which are then added."""

    def __init__(self, problem: CloseEnoughProblem, start: CloseEnoughSolution, seed: int) -> None:
        self._terms = terms = _terms(problem, start)
        size, vehicles = len(terms.nodes), len(start)
        self._now, self._trial, self._best = (_rings(terms, start) for _ in range(3))
        self._work = (
            RingTotals(
                *np.zeros((2, size), np.int64), *np.zeros((2, size)), *np.zeros((2, vehicles))
            ),
            Changes(np.zeros(size, bool), np.zeros(size, np.int64), np.zeros(1, np.int64)),
            np.zeros(size, np.int64),
        )
        self._rng = new_rng(seed)
        self._anneal(0, 0.0)

    def descend(self, budget: Budget) -> None:
        """Search briefly, and keep only changes that gain."""
        for _ in budget.at_most(_SLICES_OF_A_REPLAN):
            self._anneal(_STEPS_A_SLICE, 0.0)

    def run(self, budget: Budget) -> None:
        """Search until the time limit, or without one for a fixed number of steps."""
        devices, best = self._terms.devices, self._best
        runs, run = int(np.clip(_DEVICES_A_RUN // devices, 1, 6)), 0
        waypoints = np.count_nonzero(best.served_by == np.arange(len(best.after)))
        leg_m = float(self._work[0].mai_m.sum()) / 2 / waypoints
        for progress in budget.until_limit_or(min(_MOST_SLICES, _SLICES_A_DEVICE * devices)):
            number, share = divmod(progress * runs, 1.0)
            if number > run:
                run = int(number)
                for now, kept in zip(self._now, best, strict=True):
                    now[:] = kept
            self._anneal(_STEPS_A_SLICE, leg_m * _HOT * (_COLD / _HOT) ** share)

    @property
    def solution(self) -> CloseEnoughSolution:
        """The best solution, without the loops and sorties that have no devices."""
        terms, rings = self._terms, self._best
        solution: CloseEnoughSolution = []
        for head in terms.heads.tolist():
            sorties: list[SortiePoints] = []
            entry = head
            while not sorties or entry != head:
                if terms.devices <= entry < terms.starts:
                    sorties.append([])
                if entry < terms.devices or not sorties[-1] or sorties[-1][-1].node:
                    sorties[-1] += self._points_from(entry)
                entry = int(rings.after[entry])
            solution.append(
                [sortie if sortie[-1].node else sortie[:-1] for sortie in sorties if sortie[1:]]
            )
        return solution

    def _points_from(self, entry: int) -> SortiePoints:
        """Return the visit at a waypoint, and those on the leg from it."""
        terms, rings = self._terms, self._best
        start = rings.points[entry]
        leg = rings.points[rings.after[entry]] - start
        served = np.flatnonzero(rings.served_by == entry)
        served = served[served != entry]
        shares = ((terms.centres[served] - start) * leg.conjugate()).real / (abs(leg) ** 2 + 1e-12)
        visits = [ServicePoint(int(terms.nodes[entry]), (start.real, start.imag))]
        for share, node in sorted(zip(shares.clip(0, 1), terms.nodes[served], strict=True)):
            point = start + share * leg
            visits.append(ServicePoint(int(node), (point.real, point.imag), is_waypoint=False))
        return visits

    def _anneal(self, steps: int, temperature_m: float) -> None:
        rings = self._now, self._trial, self._best
        anneal(self._terms, *rings, *self._work, steps, temperature_m, self._rng)


@cache
def prepare() -> None:
    """Load or compile the kernels, so that this does not use up the time of a search."""
    server = Disc((0.0, 0.0), 0.0)
    vehicles = [VehicleDiscs(server, server, np.inf, 0.0, 1)]
    problem = CloseEnoughProblem(np.eye(2), np.ones(2), np.ones(2), 0, np.empty((0, 0)), vehicles)
    CloseEnoughSearch(problem, [[[ServicePoint(0, server.centre)]]], 0)


def _terms(problem: CloseEnoughProblem, start: CloseEnoughSolution) -> Terms:
    devices, vehicles = len(problem.centres) - 1, problem.vehicles
    owners = [number for number, sorties in enumerate(start) for _ in sorties]
    discs, starts = [vehicles[number].start for number in owners], devices + len(owners)
    heads = [devices + owners.index(number) for number in range(len(start))]
    for number, sorties in enumerate(start):
        drop_offs = sum(visit.node == 0 for sortie in sorties for visit in sortie[1:])
        allowed = min(drop_offs + _SPARE_DROP_OFFS, vehicles[number].max_loops - len(sorties))
        owners += [number] * max(drop_offs, allowed)
        discs += [vehicles[number].drop_off] * max(drop_offs, allowed)
    nodes = np.array([*range(1, devices + 1), *[0] * len(owners)], np.int64)
    centres = np.vstack([problem.centres[1:], [disc.centre for disc in discs]]) @ (1, 1j)
    nearest = [
        np.argsort(abs(centres[:devices] - centre))[:_NEIGHBOURS] for centre in centres[:devices]
    ]
    return Terms(
        devices,
        starts,
        float(problem.turn_m),
        centres,
        np.array([*problem.radii_m[1:], *(disc.radius_m for disc in discs)], float),
        np.array(problem.holds_m[nodes], float),
        nodes,
        np.ascontiguousarray(problem.detours_m, float),
        np.array(nearest, np.int64),
        np.array([*[NONE] * devices, *owners], np.int64),
        np.array(heads, np.int64),
        np.array([vehicle.sortie_m for vehicle in vehicles], float),
        np.array([vehicle.landing_m for vehicle in vehicles], float),
    )


def _rings(terms: Terms, solution: CloseEnoughSolution) -> Rings:
    """Return the rings of the waypoints. The other devices are left for the first repair."""
    size = len(terms.nodes)
    after, before = np.zeros((2, size), np.int64)
    rings = Rings(
        terms.centres.copy(), np.zeros(size), after, before, np.full(size, NONE, np.int64)
    )
    for number, sorties in enumerate(solution):
        unused = np.flatnonzero(terms.owners == number).tolist()
        starts, drop_offs = iter(unused[: len(sorties)]), iter(unused[len(sorties) :])
        ring = []
        for sortie in sorties:
            for index, (node, point, is_waypoint) in enumerate(sortie):
                if is_waypoint:
                    ring.append(node - 1 if node else next(drop_offs if index else starts))
                    offset = complex(*point) - terms.centres[ring[-1]]
                    share = min(1.0, terms.radii_m[ring[-1]] / (abs(offset) + 1e-12))
                    rings.points[ring[-1]] += share * offset
        rings.after[ring], rings.before[ring] = np.roll(ring, -1), np.roll(ring, 1)
        rings.served_by[ring] = ring
    return rings

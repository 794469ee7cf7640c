"""A cycle whose loops belong to sorties and drones, and what it costs.

Limits are soft: breaking one costs much, so that the search may pass through what cannot be flown.
A drone that is above the mean pays by the square, which evens the drones out more smoothly than
the largest MAI alone would.
"""

from typing import NamedTuple

import numpy as np

from aoi_planner.routing.arrays import Floats, Ints
from aoi_planner.routing.crew import Crew, Roster
from aoi_planner.routing.kernel import helper, wide
from aoi_planner.routing.loops.cycle import Cycle, copy_cycle, new_cycle


class Rota(NamedTuple):
    cycle: Cycle
    sortie: Ints
    """Of each loop. Drone v has the sorties from `v * Terms.sorties` on."""
    devices: Ints
    """In each loop."""
    moved: Floats
    """One number: how many devices are not with their earlier drone."""


class Terms(NamedTuple):
    """The limits of each drone, and the present weights of the cost."""

    leads_s: Floats
    sortie_s: Floats
    landing_s: Floats
    most_stops: Floats
    earlier: Ints
    """Each device's earlier drone, or -1."""
    sorties: int
    max_loops: int
    leg_s: float
    move_s: float
    mean_s: float = np.inf
    evenness: float = 0.0
    strictness: float = 0.0


class Tally(NamedTuple):
    sortie_s: Floats
    stops: Floats
    """Of each sortie."""
    cycle_s: Floats
    carry_s: Floats
    loops: Floats
    """Of each drone."""


def new_rota(crew: Crew, roster: Roster, terms: Terms, slots: int) -> Rota:
    placed = [
        (loop, drone * terms.sorties + number)
        for drone, duty in enumerate(roster)
        for number, sortie in enumerate(duty)
        for loop in sortie
    ]
    sorties, devices = np.zeros((2, slots), dtype=np.int32)
    sorties[: len(placed)] = [sortie for _, sortie in placed]
    devices[: len(placed)] = [len(loop) for loop, _ in placed]
    cycle = new_cycle(crew.times, [loop for loop, _ in placed], slots)
    drones, earlier = sorties[cycle.loop[1 : len(crew.times)]] // terms.sorties, terms.earlier[1:]
    return Rota(
        cycle, sorties, devices, np.array([float(((earlier >= 0) & (earlier != drones)).sum())])
    )


def new_tally(terms: Terms) -> Tally:
    drones = len(terms.sortie_s)
    return Tally(*np.zeros((2, drones * terms.sorties)), *np.zeros((3, drones)))


def roster_in(crew: Crew, rota: Rota, sorties: int) -> Roster:
    after, size = rota.cycle.after.tolist(), len(crew.times)
    flown: Roster = [[[] for _ in range(sorties)] for _ in crew.drones]
    for slot, sortie in enumerate(rota.sortie.tolist()):
        loop, node = [], size + slot
        while (node := after[node]) < size:
            loop.append(node)
        if loop:
            flown[sortie // sorties][sortie % sorties].append(crew.directed(loop))
    return [[sortie for sortie in duty if sortie] for duty in flown]


@helper
def copy_rota(source: Rota, target: Rota) -> None:
    copy_cycle(source.cycle, target.cycle)
    for k in range(len(source.sortie)):
        target.sortie[k], target.devices[k] = source.sortie[k], source.devices[k]
    target.moved[0] = source.moved[0]


@helper
def add_loop(terms: Terms, rota: Rota, tally: Tally, k: int, added_s: float, stops: int) -> None:
    """Enter that loop k has grown by this much. A new loop brings a stop at the server."""
    sortie, cycle = wide(rota.sortie[k]), rota.cycle
    drone, server = sortie // terms.sorties, len(terms.leads_s) + k
    new = rota.devices[k] == stops
    tally.cycle_s[drone] += added_s + (terms.landing_s[drone] if tally.stops[sortie] == 0 else 0.0)
    tally.sortie_s[sortie] += added_s
    tally.stops[sortie] += stops + new
    tally.loops[drone] += new
    lead_s = max(terms.leads_s[cycle.after[server]], terms.leads_s[cycle.before[server]])
    tally.carry_s[drone] = max(tally.carry_s[drone], cycle.loop_s[k] - lead_s)


@helper
def count_up(terms: Terms, rota: Rota, tally: Tally) -> None:
    for sortie in range(len(tally.stops)):
        tally.sortie_s[sortie] = tally.stops[sortie] = 0.0
    for drone in range(len(tally.loops)):
        tally.cycle_s[drone] = tally.carry_s[drone] = tally.loops[drone] = 0.0
    for k in range(len(rota.devices)):
        if rota.devices[k]:
            add_loop(terms, rota, tally, k, rota.cycle.loop_s[k], wide(rota.devices[k]))


@helper
def age_cost(terms: Terms, mai_s: float) -> float:
    over_s = max(0.0, mai_s - terms.mean_s)
    return mai_s + terms.evenness * over_s * over_s


@helper
def overload_s(terms: Terms, drone: int, sortie_s: float, stops: float) -> float:
    over_s = max(0.0, sortie_s - terms.sortie_s[drone])
    return float(over_s + terms.leg_s * max(0.0, stops - terms.most_stops[drone]))


@helper
def appraise(terms: Terms, rota: Rota, tally: Tally) -> tuple[float, float]:
    """The cost that steers the search, and the merit by which the best is kept."""
    count_up(terms, rota, tally)
    excess_s = steering = total_s = worst_s = 0.0
    for sortie in range(len(tally.stops)):
        drone = sortie // terms.sorties
        excess_s += overload_s(terms, drone, tally.sortie_s[sortie], tally.stops[sortie])
    for drone in range(len(tally.loops)):
        mai_s = tally.cycle_s[drone] + tally.carry_s[drone]
        excess_s += terms.leg_s * max(0.0, tally.loops[drone] - terms.max_loops)
        steering, total_s = steering + age_cost(terms, mai_s), total_s + mai_s
        worst_s = max(worst_s, mai_s)
    moves_s = terms.move_s * rota.moved[0]
    merit = worst_s + (1e-3 * total_s + moves_s) / len(tally.loops)
    if excess_s > 1e-9:
        merit = 1e9 * terms.leg_s + excess_s
    return steering + moves_s + terms.strictness * excess_s, merit

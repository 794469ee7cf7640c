"""Sharing the devices among drones and batteries."""

import logging
import math

import numpy as np

from aoi_planner.routing.bounds.mai_bounds import ways_home_s
from aoi_planner.routing.bounds.tree import new_tree, span
from aoi_planner.routing.budget import Budget
from aoi_planner.routing.crew import (
    Crew,
    Duty,
    Roster,
    devices_in_duty,
    loops_in_duty,
    loops_in_roster,
)
from aoi_planner.routing.loops.crew_search import CrewSearch
from aoi_planner.routing.paper.greedy import nearest_neighbour
from aoi_planner.routing.single_loop import started_search
from aoi_planner.routing.warm_up import warm_up

_STEPS_PER_DEVICE, _STEPS = 2500, (20_000, 150_000)
_REPLAN_EFFORT = 0.1
_MENDING_HEAT = 0.15
# Of the MAI: what a new order must gain, and what taking devices from another drone must.
_NEW_ORDER, _NEW_DRONE = 0.01, 0.03


def prepare() -> None:
    """Load the kernels, before any clock runs."""
    warm_up(logging.getLogger("aoi_planner").warning)


def share(crew: Crew, seed: int, budget: Budget) -> Roster:
    """The best roster found. It breaks a limit only if none was found that keeps them all."""
    search = CrewSearch(crew, seed)
    single = _one_loop(crew, seed, budget)
    return _without_spares(crew, search.race(single, [], _steps(crew), budget))


def mend(crew: Crew, roster: Roster, seed: int, budget: Budget) -> Roster:
    """A short search from a roster that was made for slightly other terms."""
    return CrewSearch(crew, seed).mend(
        roster, _MENDING_HEAT, 3 * _REPLAN_EFFORT * _steps(crew), budget
    )


def share_again(
    crew: Crew, earlier: Roster, changed: set[int], seed: int, budget: Budget
) -> Roster:
    """Devices stay with their drones, and in their order, unless a change gains enough.

    `earlier` may lack devices, and `changed` are the devices that are not where they were.
    """
    owners = np.full(len(crew.times), -1, np.int32)
    for drone, duty in enumerate(earlier):
        owners[devices_in_duty(duty)] = drone
    kept = _completed(crew, earlier, np.flatnonzero(owners < 0)[1:].tolist())
    steps = _REPLAN_EFFORT * _steps(crew)
    for drone, duty in enumerate(kept):
        if duty and (duty != earlier[drone] or changed.intersection(devices_in_duty(duty))):
            kept[drone] = _reordered(crew, duty, drone, seed, steps, budget.share(0.3))
    if len(kept) == 1:
        return kept
    search = CrewSearch(crew, seed, owners)
    if all(earlier) and (owners < 0).sum() <= 2 + len(owners) // 20:
        found = search.mend(kept, _MENDING_HEAT, steps, budget)
    else:
        found = search.race(_one_loop(crew, seed, budget), [kept], _steps(crew), budget)
    worst_s = crew.score(found).mai_s
    for drone, duty in enumerate(kept):
        score = crew.duty_score(duty, crew.drones[drone])
        same = sorted(devices_in_duty(duty)) == sorted(devices_in_duty(found[drone]))
        if same and not score.excess and score.mai_s <= worst_s * (1 + _NEW_ORDER):
            found[drone] = duty
    return found if _gains(crew, found, kept, _NEW_DRONE) else kept


def lower_bound_s(crew: Crew, nearer_s: float = 0.0) -> float:
    """Some drone goes out to the farthest device, and some drone has its share of a tree.

    A drone's own point at the server may shorten each of its server legs by `nearer_s`.
    """
    prepare()
    times, ways_s = crew.times, np.maximum(0.0, ways_home_s(crew.times)[1:] - nearer_s)
    tree = new_tree(len(times) - 1)
    span(times, np.zeros(len(times)), tree)
    # Each further loop saves an edge of the tree at most, and has two legs to the server.
    legs_s = 2 * float(ways_s.min())
    cycle_s = (float(np.minimum(tree.weights, legs_s).sum()) + legs_s) / len(crew.drones)
    carries_s = np.maximum(0.0, ways_s - crew.credits_s[1:])
    landing_s = min(drone.landing_s for drone in crew.drones)
    landings = max(1, math.ceil(cycle_s / max(drone.sortie_s for drone in crew.drones) - 1e-9))
    carry_s = carries_s.max() if len(crew.drones) == 1 else carries_s.min()
    farthest_s = float((2 * ways_s + carries_s).max()) + landing_s
    return max(farthest_s, cycle_s + float(carry_s) + landings * landing_s)


def _steps(crew: Crew) -> float:
    return float(np.clip(_STEPS_PER_DEVICE * len(crew.times), *_STEPS))


def _gains(crew: Crew, new: Roster, old: Roster, least: float) -> bool:
    ours, theirs = crew.score(new), crew.score(old)
    return (ours.excess, ours.mai_s * (1 + least)) < (theirs.excess, theirs.mai_s)


def _one_loop(crew: Crew, seed: int, budget: Budget) -> list[int]:
    start = nearest_neighbour(crew.times)
    _, search = started_search(crew.times, 1.0, start, 0, seed, budget.share(0.15))
    return search.order if search else start


def _without_spares(crew: Crew, roster: Roster) -> Roster:
    """A drone stays on the ground if an earlier one can fly its loops too, at no cost in MAI."""
    most_s = crew.score(roster).mai_s
    for spare in range(len(roster) - 1, 0, -1):
        for other, drone in enumerate(crew.drones[:spare] if roster[spare] else ()):
            duty = crew.packed(loops_in_duty(roster[other] + roster[spare]), drone)
            score = crew.duty_score(duty, drone)
            if not score.excess and score.mai_s <= most_s:
                roster[other], roster[spare] = duty, []
                break
    return roster


def _completed(crew: Crew, roster: Roster, missing: list[int]) -> Roster:
    """Each missing device goes where its detour is least."""
    roster = [[[list(loop) for loop in sortie] for sortie in duty] for duty in roster]
    for device in missing:
        loops = loops_in_roster(roster)
        if not loops:
            roster[0].append([[device]])
            continue
        nodes = np.array([*(node for loop in loops for node in (0, *loop)), 0])
        reach_s = crew.times[device, nodes]
        place = int((reach_s[:-1] + reach_s[1:] - crew.times[nodes[:-1], nodes[1:]]).argmin())
        for loop in loops:
            if 0 <= place <= len(loop):
                loop.insert(place, device)
            place -= len(loop) + 1
    return roster


def _reordered(crew: Crew, duty: Duty, drone: int, seed: int, steps: float, budget: Budget) -> Duty:
    """One drone's own devices, searched by themselves."""
    nodes = [0, *devices_in_duty(duty)]
    own = Crew(
        crew.times[np.ix_(nodes, nodes)],
        crew.credits_s[nodes],
        [crew.drones[drone]],
        crew.max_loops,
    )
    numbers = iter(range(1, len(nodes)))
    old = [[[[next(numbers) for _ in loop] for loop in sortie] for sortie in duty]]
    new = CrewSearch(own, seed).race(_one_loop(own, seed, budget), [old], steps, budget)
    if not _gains(own, new, old, _NEW_ORDER):
        return duty
    return [[[nodes[k] for k in loop] for loop in sortie] for sortie in new[0]]

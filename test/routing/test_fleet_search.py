"""The split, the search and the bound for vehicles with limits, against brute force."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from aoi_planner.model.cycle_ages import CYCLES, worst_ages_s
from aoi_planner.routing.bounds.sorties import sorties_bound_s
from aoi_planner.routing.budget import Budget
from aoi_planner.routing.fleet.problem import FleetProblem, LegTable, VehicleCapacity
from aoi_planner.routing.fleet.solve import solve_fleet
from aoi_planner.routing.fleet.split import fitted, split
from aoi_planner.routing.objective import mai, order_of_loops
from aoi_planner.routing.warm_up import warm_up


@pytest.fixture(autouse=True)
def kernels():
    warm_up(for_fleets=True)


def hilly_problem(seed, devices, vehicles, max_loops=99):
    """Descents are slower than climbs, some legs have vias, and each device has a wait."""
    noise = np.random.default_rng(seed)
    places, heights = noise.uniform(-60, 60, (devices + 1, 2)), noise.uniform(0, 60, devices + 1)
    rises = heights - heights[:, None]
    times = np.maximum(
        np.linalg.norm(places - places[:, None], axis=2), np.maximum(rises / 2, -rises)
    )
    waits_s, vias = noise.uniform(0, 8, devices + 1), 1.0 * (abs(rises) > 25)
    own_s = times[0] + times[:, 0] + waits_s + waits_s[0]
    capacity = VehicleCapacity(own_s.max() * noise.uniform(1.01, 1.7), 40.0, noise.choice([6, 99]))
    problem = FleetProblem.on_matrix(times, [capacity] * vehicles, max_loops)
    return replace(problem, waits_s=waits_s, vias=LegTable.shared(vias, vehicles))


def true_mai_s(problem, schedule):
    """The MAI by the definition of an age, or infinity if the schedule breaks a limit."""
    times, vias, capacity = problem.times.between[0], problem.vias.between[0], problem.vehicles[0]
    visits, clock_s = [], 0.0
    for sortie in schedule * CYCLES:
        legs = list(itertools.pairwise([*order_of_loops(sortie), 0]))
        flight_s = sum(times[leg] + problem.waits_s[leg[1]] for leg in legs)
        if flight_s > capacity.sortie_s or sum(1 + vias[leg] for leg in legs) > capacity.most_stops:
            return math.inf
        for leg in legs:
            clock_s += times[leg]
            visits.append((str(leg[1] or "server"), clock_s))
        clock_s += capacity.landing_s
    is_allowed = sum(map(len, schedule)) <= problem.max_loops
    return max(worst_ages_s(visits).values(), default=0.0) if is_allowed else math.inf


def schedules_of(order, cuts="-dl"):
    """Between each two devices the vehicle flies on (-), drops off (d) or lands (l)."""
    for marks in itertools.product(cuts, repeat=max(0, len(order) - 1)):
        schedule = []
        for device, mark in zip(order, ("l", *marks), strict=False):
            schedule += [[]] * (mark == "l")
            schedule[-1] = [*schedule[-1], *[[]] * (mark != "-")]
            schedule[-1][-1].append(device)
        yield schedule


def best_mai_s(problem, devices):
    orders = itertools.permutations(devices)
    return min(
        true_mai_s(problem, schedule) for order in orders for schedule in schedules_of(order)
    )


@pytest.mark.parametrize("max_loops", [4, 99])
@pytest.mark.parametrize("seed", range(12))
def test_the_split_of_an_order_is_the_best_one(seed, max_loops):
    problem, order = hilly_problem(seed, 8, 1, max_loops), list(range(1, 9))
    (schedule,) = split(problem, order)
    assert [device for (loop,) in schedule for device in loop] == order
    best_s = min(true_mai_s(problem, rival) for rival in schedules_of(order, "-l"))
    assert true_mai_s(problem, schedule) == pytest.approx(best_s)
    assert (
        true_mai_s(replace(problem, max_loops=99), schedule) < math.inf
        or problem.vehicles[0].most_stops < 99
    )


@pytest.mark.parametrize("seed", range(6))
def test_the_split_among_vehicles_is_the_best_one_and_obeys_who_may_serve_what(seed):
    problem, order = hilly_problem(seed, 6, 2), list(range(1, 7))

    def best_s(run):
        return min(true_mai_s(problem, schedule) for schedule in schedules_of(run, "-l"))

    expected_s = min(max(best_s(order[:cut]), best_s(order[cut:])) for cut in range(7))
    assert problem.score(split(problem, order))[:2] == (0, pytest.approx(expected_s))
    problem.may_serve[0, [1, 6]] = problem.may_serve[1, [2, 5]] = False
    for solution in (split(problem, order), solve_fleet(problem, 0, Budget(), effort=0.2)):
        low, high = (
            {device for sortie in own for loop in sortie for device in loop} for own in solution
        )
        assert {2, 5} <= low and {1, 6} <= high and sorted([*low, *high]) == order


@pytest.mark.parametrize("seed", range(8))
def test_the_search_finds_the_best_directed_sorties_and_the_bound_is_below_them(seed):
    problem = hilly_problem(seed, 5, 1)
    (schedule,), best_s = solve_fleet(problem, 0, Budget()), best_mai_s(problem, range(1, 6))
    assert problem.score([schedule])[:2] == (0, pytest.approx(best_s))
    assert true_mai_s(problem, schedule) == pytest.approx(best_s)
    bound_s = sorties_bound_s(problem.times.between[0], problem.credits_s, problem.vehicles[0], 1)
    assert 0.5 * best_s < bound_s <= best_s


@pytest.mark.parametrize("seed", range(4))
def test_the_search_finds_the_best_share_of_each_vehicle(seed):
    problem, devices = hilly_problem(seed, 5, 2), {1, 2, 3, 4, 5}
    shares = (set(share) for size in (1, 2) for share in itertools.combinations(devices, size))
    best_s = min(
        max(best_mai_s(problem, share), best_mai_s(problem, devices - share)) for share in shares
    )
    assert problem.score(solve_fleet(problem, 0, Budget()))[:2] == (0, pytest.approx(best_s))
    assert (
        sorties_bound_s(problem.times.between[0], problem.credits_s, problem.vehicles[0], 2)
        <= best_s
    )


def test_a_sortie_that_is_too_long_is_split_and_the_others_stay():
    problem = hilly_problem(1, 8, 1)
    (schedule,) = fitted(problem, [[[[1, 2, 3], [4, 5, 6, 7]], [[8]]]])
    assert len(schedule) > 2 and schedule[-1] == [[8]] and true_mai_s(problem, schedule) < math.inf


def test_the_formula_for_one_cycle_agrees_with_the_definition_of_an_age():
    problem = replace(hilly_problem(0, 6, 1), vehicles=[VehicleCapacity()])
    for (sortie,) in schedules_of([3, 1, 6, 2, 5, 4], "-d"):
        assert mai(problem.times.between[0], order_of_loops(sortie)) == pytest.approx(
            true_mai_s(problem, [sortie])
        )


def test_a_device_with_two_visits_a_cycle_is_as_old_as_its_longer_wait_and_carry():
    cycle = [("a", 10), ("server", 20), ("b", 50), ("a", 80), ("server", 100)]
    visits = [(name, 100 * lap + time_s) for lap in range(CYCLES) for name, time_s in cycle]
    assert worst_ages_s(visits) == {"a": 90, "b": 150}

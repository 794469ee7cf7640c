"""A huge time forbids a leg, and the route does not depend on how huge it is."""

import sys

import numpy as np
import pytest

from aoi_planner import RoutingError, solve
from aoi_planner.routing.forbidden_legs import capped
from support.matrices import brute_force, euclidean, scattered, simulated_mai


def forbidding(times, huge, share=0.3):
    chosen = np.triu(np.random.default_rng(0).random(times.shape) < share, 1)
    return np.where(chosen | chosen.T, huge, times)


@pytest.mark.parametrize(
    ("algorithm", "devices"), [("auto", 7), ("auto", 25), ("exact", 25), ("hybrid", 25)]
)
def test_every_huge_value_gives_the_same_solution(algorithm, devices):
    times = scattered(devices, 3)
    values = (1e6, 1e15, sys.maxsize, sys.float_info.max, 1e12 + times)
    first, *others = (solve(forbidding(times, huge), algorithm) for huge in values)
    assert first.mai_s == pytest.approx(simulated_mai(times, first.order))
    assert others == [first] * len(others)


def test_the_route_is_the_best_that_avoids_the_forbidden_legs():
    times = forbidding(scattered(6, 1), sys.maxsize)
    assert solve(times).mai_s == pytest.approx(brute_force(times, max_loops=None))


@pytest.mark.parametrize("unequal", [0, 1e5])
def test_forbidden_legs_that_cannot_be_avoided_count_with_their_true_times(unequal):
    times = 1e6 + unequal * scattered(5, 2)
    times[0] = times[:, 0] = np.arange(6)
    np.fill_diagonal(times, 0)
    assert capped(times) is not times
    solution = solve(times, "exact")
    assert solution.proven_optimal
    assert solution.mai_s == pytest.approx(brute_force(times), abs=1e-3)


def test_a_device_that_only_forbidden_legs_reach_gives_one_route_or_a_refusal():
    def cut_off(huge):
        times = scattered(20, 4)
        times[5] = times[:, 5] = huge
        return times

    assert solve(cut_off(sys.maxsize), "tsp").order == solve(cut_off(1e9), "tsp").order
    with pytest.raises(RoutingError, match="unless the route can avoid them"):
        solve(cut_off(sys.float_info.max), "tsp")


def test_the_legs_between_two_distant_clusters_are_not_taken_for_forbidden():
    times = euclidean([(0, 0), (0, 0.01), (0.01, 0), (9000, 0), (9000, 0.01), (9000.01, 0)])
    assert capped(times) is times

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aoi_planner import solve
from aoi_planner.reproduction.scenarios import LAYOUTS, scenario, straight_times_s
from aoi_planner.routing.auto import auto
from aoi_planner.routing.budget import Budget
from aoi_planner.routing.objective import mai
from support.matrices import (
    any_matrices,
    brute_force,
    euclidean,
    metric_matrices,
    scattered,
    simulated_mai,
)
from support.sites import known_scenarios

LOOP_LIMITS = st.sampled_from([None, 1, 2, 3])


def assert_valid(times, solution, max_loops=None):
    order = solution.order
    assert order[0] == 0 != order[-1]
    assert sorted(filter(None, order)) == list(range(1, len(times)))
    assert all(a or b for a, b in itertools.pairwise(order))
    assert order.count(0) <= (max_loops or len(order))
    assert solution.mai_s == pytest.approx(simulated_mai(times, order))
    assert solution.lower_bound_s <= solution.mai_s <= solution.single_loop_mai_s * (1 + 1e-9)


@given(metric_matrices(5) | any_matrices(5), LOOP_LIMITS)
def test_small_sites_equal_brute_force_with_drop_offs(times, max_loops):
    solution = solve(times, max_loops=max_loops)
    assert_valid(times, solution, max_loops)
    assert solution.proven_optimal
    assert solution.mai_s == pytest.approx(brute_force(times, max_loops))


@given(metric_matrices(12) | any_matrices(11), LOOP_LIMITS)
def test_the_search_for_large_sites_never_bounds_above_the_optimum(times, max_loops):
    optimum = solve(times, max_loops=max_loops).mai_s
    found = auto(times, min(max_loops or 99, len(times) - 1), None, 0, Budget())
    assert sorted(filter(None, found.order)) == list(range(1, len(times)))
    assert found.order.count(0) <= (max_loops or 99)
    assert found.bound_s <= optimum + 1e-7 <= mai(times, found.order) + 2e-7


@pytest.mark.parametrize("seed", range(12))
def test_the_search_for_large_sites_finds_the_optimum_of_small_ones(seed):
    times = scenario(LAYOUTS[seed % 3], 12, seed)
    assert mai(times, auto(times, 12, None, 0, Budget()).order) == pytest.approx(solve(times).mai_s)


@pytest.mark.parametrize("known", known_scenarios(8, 20, 50), ids=lambda known: known["name"])
def test_known_scenarios(known):
    times = straight_times_s(np.array(known["points_m"]))
    single, cycle = solve(times, max_loops=1), solve(times)
    assert single.proven_optimal
    assert single.mai_s == pytest.approx(known["single_loop_optimum_s"])
    assert_valid(times, cycle)
    assert cycle.single_loop_mai_s == pytest.approx(single.mai_s)
    assert cycle.mai_s <= known["drop_off_mai_s"] * (1.02 if len(times) > 21 else 1 + 1e-8)
    assert cycle.lower_bound_s <= known["drop_off_mai_s"] * (1 + 1e-8)


@pytest.mark.parametrize("max_loops", [None, 1, 2])
@pytest.mark.parametrize(
    "times",
    [
        np.zeros((41, 41)),
        euclidean([(0, 0), *[(3, 4)] * 40]),
        euclidean([(x, 0) for x in range(41)]),
        euclidean([(0, 0), *[(9, 0), (0, 9), (-9, 0)] * 30]),
        scattered(40, 0) ** 3,
        scattered(40, 0) * 1e-9,
        scattered(40, 0) * 1e12,
    ],
    ids=["zero", "one spot", "line", "three spots", "no triangle inequality", "tiny", "huge"],
)
def test_degenerate_large_sites_get_valid_routes(times, max_loops):
    assert_valid(times, solve(times, max_loops=max_loops), max_loops)


def test_a_proof_ends_the_search_long_before_its_time_limit():
    far_cluster = euclidean([(1000, 0), *np.random.default_rng(0).uniform(0, 50, (20, 2))])
    assert solve(far_cluster, time_limit_s=3600).proven_optimal
    assert solve(scattered(60, 0), max_loops=1, time_limit_s=3600).proven_optimal


def test_a_warm_start_is_never_made_worse_even_with_no_time():
    times = scattered(80, 3)
    good = solve(times)
    for time_limit_s in (0, None):
        assert solve(times, time_limit_s=time_limit_s, warm_start=good.order).mai_s <= good.mai_s


def test_a_warm_start_may_lack_devices_and_have_too_many_loops():
    times = scattered(30, 4)
    for max_loops in (1, 2):
        solution = solve(times, max_loops=max_loops, warm_start=[0, 3, 0, 0, 7, 1, 0, 9])
        assert_valid(times, solution, max_loops)

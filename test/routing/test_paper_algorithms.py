from importlib.util import find_spec
from itertools import combinations, pairwise, permutations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aoi_planner import solve
from support.matrices import (
    any_matrices,
    brute_force,
    euclidean,
    metric_matrices,
    scattered,
    simulated_mai,
)

NO_LKH = pytest.mark.skipif(not find_spec("elkai"), reason="needs the 'lkh' extra")
LKH = pytest.param("lkh", marks=NO_LKH)
ALL = ["greedy", "srtt", "enforced", "tsp", LKH, "hybrid", "exact", "auto"]


def round_trip(times, order):
    return sum(times[a][b] for a, b in zip(order, [*order[1:], 0], strict=True))


@pytest.mark.parametrize("algorithm", ALL)
@given(times=metric_matrices(6) | any_matrices())
def test_a_route_visits_each_device_once_and_reports_its_true_mai(algorithm, times):
    solution = solve(times, algorithm, max_loops=1)
    optimum = brute_force(times)
    assert solution.order[0] == 0
    assert sorted(solution.order) == list(range(len(times)))
    assert solution.mai_s == pytest.approx(simulated_mai(times, solution.order))
    assert solution.lower_bound_s <= optimum + 1e-9
    assert not solution.proven_optimal or solution.mai_s == pytest.approx(optimum)


@given(metric_matrices() | any_matrices())
def test_exact_equals_brute_force(times):
    solution = solve(times, "exact")
    assert solution.proven_optimal
    assert solution.mai_s == pytest.approx(brute_force(times))
    assert solution.lower_bound_s == solution.mai_s


@given(metric_matrices(11))
def test_enforced_is_no_worse_than_srtt_which_is_within_one_and_a_half_of_the_optimum(times):
    exact, enforced, srtt = (solve(times, name).mai_s for name in ("exact", "enforced", "srtt"))
    assert enforced <= srtt <= 1.5 * exact + 1e-9


@pytest.mark.parametrize("seed", range(10))
def test_hybrid_is_the_better_of_enforced_and_tsp(seed):
    times = scattered(12, seed)
    parts = [solve(times, name).mai_s for name in ("enforced", "tsp")]
    assert solve(times, "hybrid").mai_s == min(parts)


@pytest.mark.parametrize("algorithm", ["tsp", LKH])
@pytest.mark.parametrize("seed", range(5))
def test_tour_searches_find_the_shortest_round_trip_and_fly_its_longer_leg_first(algorithm, seed):
    times = scattered(7, seed)
    order = solve(times, algorithm).order
    shortest = min(round_trip(times, [0, *rest]) for rest in permutations(range(1, 8)))
    assert round_trip(times, order) == pytest.approx(shortest)
    assert times[0, order[1]] >= times[0, order[-1]]


def test_tsp_finds_the_shortest_round_trip_of_a_lattice():
    points = np.random.default_rng(0).permutation([(x, y) for x in range(12) for y in range(12)])
    times = euclidean(points)
    assert round_trip(times, solve(times, "tsp").order) == pytest.approx(144)


def test_greedy_flies_in_the_order_built_although_the_reverse_is_fresher():
    solution = solve(euclidean([(0, 0), (1, 0), (2, 0), (9, 0)]), "greedy")
    assert (solution.order, solution.mai_s) == ([0, 1, 2, 3], 35)


@pytest.mark.parametrize(
    ("algorithm", "expected"),
    [("tsp", 403), ("enforced", 304.5), ("hybrid", 304.5), ("exact", 304.5)],
)
def test_the_papers_example_where_the_shortest_tour_is_not_the_freshest(algorithm, expected):
    times = [[0, 1, 1, 100.5], [1, 0, 1, 100], [1, 1, 0, 100], [100.5, 100, 100, 0]]
    assert solve(times, algorithm).mai_s == expected


@given(st.integers(2, 6), st.randoms(use_true_random=False))
def test_the_papers_reduction_gives_2n_plus_1_exactly_when_there_is_a_hamiltonian_path(n, random):
    times = np.ones((n + 1, n + 1)) - np.eye(n + 1)
    for a, b in combinations(range(1, n + 1), 2):
        times[a, b] = times[b, a] = random.choice([1, 2])
    paths = permutations(range(1, n + 1))
    has_path = any(all(times[a, b] == 1 for a, b in pairwise(p)) for p in paths)
    assert (solve(times, "exact").mai_s == 2 * n + 1) == has_path


def test_the_papers_tightness_example_brings_srtt_close_to_its_guarantee():
    n, graph = 41, nx.Graph()
    graph.add_edges_from([(0, 1), *((i, i + 2) for i in range(n - 1))], weight=1)
    graph.add_edges_from([(0, 3), (1, 2), *((i, i + 4) for i in range(n - 3))], weight=1.001)
    times = nx.floyd_warshall_numpy(graph, nodelist=range(n + 1))
    assert 1.4 < solve(times, "srtt").mai_s / solve(times, "tsp").mai_s <= 1.5


@pytest.mark.parametrize("algorithm", [name for name in ALL if name != "greedy"])
@pytest.mark.parametrize(
    ("points", "expected"),
    [
        ([(0, 0), (3, 4)], 15),
        ([(0, 0), (3, 0), (0, 4)], 20),
        ([(0, 0), *[(3, 4)] * 5], 15),
        ([(2, 2)] * 6, 0),
    ],
    ids=["one device", "two devices", "one spot", "all at the server"],
)
def test_tiny_and_degenerate_sites(algorithm, points, expected):
    assert solve(euclidean(points), algorithm, max_loops=1).mai_s == pytest.approx(expected)


@pytest.mark.parametrize("algorithm", ["srtt", "enforced", "hybrid", "exact", "auto"])
def test_devices_on_a_line_are_collected_on_the_way_back(algorithm):
    solution = solve(euclidean([(x, 0) for x in range(7)]), algorithm)
    assert (solution.order, solution.mai_s) == ([0, 6, 5, 4, 3, 2, 1], 18)

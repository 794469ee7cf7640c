from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

from aoi_planner import RoutingError, solve
from aoi_planner.reproduction.scenarios import LAYOUTS, scenario
from aoi_planner.routing.budget import Budget
from aoi_planner.routing.exact.branch_and_cut import BranchAndCut
from aoi_planner.routing.exact.cuts import violated_cuts
from aoi_planner.routing.objective import mai
from aoi_planner.routing.paper import matching
from aoi_planner.routing.tours.split_graph import split_graph
from support.matrices import any_matrices, metric_matrices, scattered


def from_a_poor_tour(times):
    """No search helps here, so branch and cut has to find the optimum as well as prove it."""
    order = list(range(len(times)))
    graph = split_graph(times, 0.5, np.zeros(len(times)))
    return BranchAndCut(graph, order, mai(times, order) / 2)


@given((metric_matrices(12) | any_matrices(12)).filter(lambda t: len(t) > 3 and t[0, 1]))
def test_branch_and_cut_equals_dynamic_programming(times):
    proof = from_a_poor_tour(times)
    proof.run(Budget(), np.inf)
    assert proof.gap == 0
    assert mai(times, proof.order) == pytest.approx(solve(times, "exact").mai_s)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_with_and_without_the_search_the_same_optimum_is_proven(layout):
    times = scenario(layout, 70, 1)
    solution, proof = solve(times, "exact"), from_a_poor_tour(times)
    proof.run(Budget(), np.inf)
    assert solution.proven_optimal
    assert mai(times, proof.order) == pytest.approx(solution.mai_s, rel=1e-9)


@pytest.mark.parametrize("solves", [12, 20, 30])
def test_a_proof_that_is_cut_short_still_gives_a_true_bound(solves):
    times = scenario("grid", 100, 0)
    optimum, proof = solve(times, "exact").mai_s, from_a_poor_tour(times)
    proof.run(Budget(), solves)
    assert proof.gap > 0
    assert 0.9 * optimum < mai(times, proof.order) - 2 * proof.gap <= optimum


def cuts_of(size, values):
    ends = np.array(list(values), dtype=np.int32).T
    return violated_cuts(size, ends, np.array(list(values.values()), dtype=float))


def test_two_triangles_break_a_subtour_cut():
    cuts = cuts_of(6, dict.fromkeys([(0, 1), (0, 2), (1, 2), (3, 4), (3, 5), (4, 5)], 1))
    assert {(cut.inside.sum(), cut.limit) for cut in cuts} == {(3, 2)}


def test_the_half_prism_breaks_only_a_blossom():
    triangles = dict.fromkeys([(0, 1), (0, 2), (1, 2), (3, 4), (3, 5), (4, 5)], 0.5)
    cuts = cuts_of(6, {**triangles, (0, 3): 1, (1, 4): 1, (2, 5): 1})
    assert {(cut.inside.sum(), len(cut.teeth), cut.limit) for cut in cuts} == {(3, 3, 4)}


@pytest.mark.parametrize("with_rustworkx", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_the_matching_is_exact_with_either_library(uninstall, seed, with_rustworkx):
    if not with_rustworkx:
        uninstall("rustworkx")
    times, nodes = scattered(40, seed), list(range(1, 41, 2))
    graph = nx.Graph()
    graph.add_weighted_edges_from((a, b, -times[a, b]) for a, b in combinations(nodes, 2))
    least = sum(times[pair] for pair in nx.max_weight_matching(graph, maxcardinality=True))
    pairs = matching.least_matching(times, nodes)
    assert sorted(node for pair in pairs for node in pair) == nodes
    assert sum(times[pair] for pair in pairs) == pytest.approx(least, rel=1e-12)


def test_without_highs_auto_still_plans_and_exact_says_what_to_install(uninstall):
    uninstall("highspy")
    times = scenario("grid", 100, 0)
    assert not solve(times, max_loops=1).proven_optimal
    with pytest.raises(RoutingError, match="pip install highspy"):
        solve(times, "exact")

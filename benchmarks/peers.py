"""The rivals. Each takes a matrix and returns a round trip; their set-up is not timed."""

from itertools import combinations

import networkx as nx
import numpy as np
from scipy.cluster.vq import kmeans, vq

from common import timed, tour_mai, whole


def lkh(times):
    import elkai

    problem = elkai.DistanceMatrix(whole(times, 1e6).tolist())
    tour, seconds = timed(problem.solve_tsp, runs=1)
    return tour[:-1], seconds


def split_costs(times):
    """The start is node 0 and the end is the last node. Their edge costs nothing."""
    costs = np.zeros((len(times) + 1,) * 2)
    costs[:-1, :-1] = 2 * times
    costs[0, :-1] = costs[:-1, 0] = times[0]
    costs[-1, :-1] = costs[:-1, -1] = 2 * times[0]
    return costs


def lkh_on_split_graph(times):
    """A surcharge on every other edge of the start and the end forces the edge between them."""
    import elkai

    costs = split_costs(times)
    surcharge = 2 * costs.max()
    for node in (0, -1):
        costs[node, 1:-1] += surcharge
        costs[1:-1, node] += surcharge
    problem = elkai.DistanceMatrix(whole(costs, 3e6).tolist())
    tour, seconds = timed(problem.solve_tsp, runs=1)
    return [node for node in tour[:-1] if node < len(times)], seconds


def fast_tsp(times, seconds):
    import fast_tsp

    return fast_tsp.find_tour(whole(times, 65_000).tolist(), seconds)


def or_tools(times, seconds):
    return or_tools_fleet(times, 1, seconds)[0]


def or_tools_fleet(times, drones, seconds, start=None):
    """With several drones it minimises the longest loop, as its guide to vehicle routing does.

    `start` are tours to begin with. Without them, None means that it found nothing in time.
    """
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    manager = pywrapcp.RoutingIndexManager(len(times), drones, 0)
    model = pywrapcp.RoutingModel(manager)
    costs = model.RegisterTransitMatrix(whole(times, 1e6).tolist())
    model.SetArcCostEvaluatorOfAllVehicles(costs)
    if drones > 1:
        model.AddDimension(costs, 0, 10**10, True, "loop")
        model.GetDimensionOrDie("loop").SetGlobalSpanCostCoefficient(100)
    search = pywrapcp.DefaultRoutingSearchParameters()
    first = routing_enums_pb2.FirstSolutionStrategy
    search.first_solution_strategy = (
        first.GLOBAL_CHEAPEST_ARC if drones > 1 else first.PATH_CHEAPEST_ARC
    )
    search.local_search_metaheuristic = (
        routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    )
    search.time_limit.FromMilliseconds(round(1000 * seconds))
    if start:
        model.CloseModelWithParameters(search)
        routes = [[manager.NodeToIndex(int(node)) for node in tour[1:]] for tour in start]
        begun = model.ReadAssignmentFromRoutes(routes, True)
        solution = model.SolveFromAssignmentWithParameters(begun, search) or begun
    elif not (solution := model.SolveWithParameters(search)):
        return None
    tours = []
    for drone in range(drones):
        tours.append([])
        index = model.Start(drone)
        while not model.IsEnd(index):
            tours[-1].append(manager.IndexToNode(index))
            index = solution.Value(model.NextVar(index))
    return tours


def k_means_and_lkh(points, times, drones):
    """Each drone gets a cluster. Of 10 clusterings, the tightest is taken."""
    labels = vq(points[1:], kmeans(points[1:], drones, 10, seed=0)[0])[0]
    clusters = [np.r_[0, np.flatnonzero(labels == k) + 1] for k in set(labels)]
    return [c[lkh(times[np.ix_(c, c)])[0]].tolist() if len(c) > 3 else list(c) for c in clusters]


def py_vrp(times, seconds):
    import pyvrp
    from pyvrp.stop import MaxRuntime

    costs = whole(times, 1e6)
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in times],
        clients=[pyvrp.Client(location=node) for node in range(1, len(times))],
        depots=[pyvrp.Depot(location=0)],
        vehicle_types=[pyvrp.VehicleType(num_available=1)],
        distance_matrices=[costs],
        duration_matrices=[np.zeros_like(costs)],
    )
    (route,) = pyvrp.solve(data, MaxRuntime(seconds), display=False).best.routes()
    return [0, *(stop.idx + 1 for stop in route if stop.is_client())]


def plain_milp(times, limit_s):
    """The least MAI by HiGHS, solved again with each round's subtours cut; None past the limit."""
    import highspy

    costs = split_costs(times)
    size = len(costs)
    a, b = np.triu_indices(size, 1)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("mip_rel_gap", 1e-9)
    columns = np.arange(len(a), dtype=np.int32)
    highs.addVars(len(a), ((a == 0) & (b == size - 1)).astype(float), np.ones(len(a)))
    highs.changeColsCost(len(a), columns, costs[a, b])
    highs.changeColsIntegrality(len(a), columns, np.ones(len(a), dtype=np.uint8))

    def constrain(edges, low, high):
        highs.addRow(low, high, edges.sum(), columns[edges], np.ones(edges.sum()))

    for node in range(size):
        constrain((a == node) | (b == node), 2, 2)
    while limit_s > 0:
        highs.setOptionValue("time_limit", limit_s)
        limit_s -= timed(highs.run)[1]
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            break
        used = np.array(highs.getSolution().col_value) > 0.5
        rings = list(nx.connected_components(nx.Graph(zip(a[used], b[used], strict=True))))
        if len(rings) == 1:
            return float(costs[a[used], b[used]].sum())
        for ring in map(list, rings):
            constrain(np.isin(a, ring) & np.isin(b, ring), 0, len(ring) - 1)
    return None


def plain_enforced(times):
    """Enforced as the paper words it, on networkx. Returns the MAI."""
    graph = nx.Graph()
    graph.add_weighted_edges_from(
        (*edge, times[edge]) for edge in combinations(range(len(times)), 2)
    )
    best = np.inf
    for first in range(1, len(times)):
        graph[0][first]["weight"] = -1
        tree = nx.MultiGraph(nx.minimum_spanning_tree(graph, algorithm="prim"))
        graph[0][first]["weight"] = times[0, first]
        odd = [node for node, degree in tree.degree if degree % 2]
        tree.add_edges_from(nx.min_weight_matching(graph.subgraph(odd)))
        tree.remove_edge(0, first)
        walk = [first, *(node for _, node in nx.eulerian_path(tree, source=first))]
        best = min(best, tour_mai(times, list(dict.fromkeys([0, *walk]))))
    return best


def py_vrp_sorties(times, sortie_s, landing_s, seconds):
    """The sorties with the least sum of flights and landings. The times may be directed."""
    import pyvrp
    from pyvrp.stop import MaxRuntime

    costs = np.ceil(100 * times).astype(np.int64)
    limits = {"max_distance": int(100 * sortie_s), "fixed_cost": int(100 * landing_s)}
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in times],
        clients=[pyvrp.Client(location=node) for node in range(1, len(times))],
        depots=[pyvrp.Depot(location=0)],
        vehicle_types=[pyvrp.VehicleType(num_available=len(times) - 1, **limits)],
        distance_matrices=[costs],
        duration_matrices=[np.zeros_like(costs)],
    )
    routes = pyvrp.solve(data, MaxRuntime(seconds), display=False).best.routes()
    return [[stop.idx + 1 for stop in route if stop.is_client()] for route in routes]

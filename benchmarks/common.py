"""What the benchmarks share."""

import time

import numpy as np

from aoi_planner.core.geodesy import Position
from aoi_planner.reproduction.scenarios import scenario_points_m
from aoi_planner.routing.objective import better_direction, mai


def warm_up():
    """The import is late, because a child process starts with its parent's peak memory."""
    from aoi_planner.routing.warm_up import warm_up as load_kernels

    load_kernels(for_fleets=True)


def timed(function, *args, **kwargs):
    began = time.perf_counter()
    result = function(*args, **kwargs)
    return result, time.perf_counter() - began


def tour_mai(times, tour):
    """The MAI of a peer's round trip, flown in its better direction."""
    assert sorted(tour) == list(range(len(times)))
    return mai(times, better_direction(times, list(tour)))


def positions(layout, devices, seed):
    """A scenario on the map, by id."""
    points, server = scenario_points_m(layout, devices, seed), Position(47.4, 8.5)
    moved = (server.moved(*offset) for offset in points[1:] - points[0])
    return {"server": server, **{f"d{number}": place for number, place in enumerate(moved)}}


def whole(costs, largest):
    """Peers take integers."""
    return np.rint(costs * (largest / costs.max())).astype(np.int64)


def header(*names):
    print()
    row(*names)
    row(*["---"] * len(names))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)

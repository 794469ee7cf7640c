"""Small routing problems, and their answers by the slowest and plainest means."""

from itertools import pairwise, permutations

import numpy as np
from hypothesis import strategies as st


def euclidean(points):
    points = np.array(points, dtype=float)
    return np.linalg.norm(points[:, None] - points, axis=2)


def scattered(devices, seed):
    return euclidean(np.random.default_rng(seed).uniform(0, 100, (devices + 1, 2)))


def metric_matrices(max_devices=7):
    """A coarse grid, so that ties, lines and shared spots are common."""
    point = st.tuples(st.integers(0, 6), st.integers(0, 6))
    return st.lists(point, min_size=2, max_size=max_devices + 1).map(euclidean)


@st.composite
def any_matrices(draw, max_devices=6):
    """These need not obey the triangle inequality."""
    size = draw(st.integers(2, max_devices + 1))
    cells = draw(st.lists(st.integers(0, 40), min_size=size**2, max_size=size**2))
    upper = np.triu(np.array(cells, dtype=float).reshape(size, size), 1)
    return upper + upper.T


def simulated_mai(times, order):
    """Fly three cycles. Each device makes a packet just as the drone leaves it."""
    waiting, aboard, ages, clock = {}, [], [], 0.0
    flown = [*order * 3, 0]
    for here, there in pairwise(flown):
        clock += times[here][there]
        if there == 0:
            ages += [clock - made for made in aboard]
            aboard = []
        else:
            aboard += [waiting[there]] if there in waiting else []
            waiting[there] = clock
    return max(ages)


def best_single_loop(times):
    rows = np.asarray(times).tolist()
    return min(simulated_mai(rows, [0, *rest]) for rest in permutations(range(1, len(rows))))

"""Small routing problems, and their answers by the slowest and plainest means."""

from itertools import pairwise, permutations, product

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
    waiting, carried, ages, clock = {}, [], [], 0.0
    flown = [*order * 3, 0]
    for here, there in pairwise(flown):
        clock += times[here][there]
        if there == 0:
            ages += [clock - made for made in carried]
            carried = []
        else:
            carried += [waiting[there]] if there in waiting else []
            waiting[there] = clock
    return max(ages)


def brute_force(times, max_loops=1):
    """The least MAI over every order, with every choice of drop-offs."""
    rows, best = np.asarray(times).tolist(), np.inf
    gaps = len(rows) - 2
    choices = [
        drops for drops in product((0, 1), repeat=gaps) if sum(drops) < (max_loops or np.inf)
    ]
    for devices, drops in product(permutations(range(1, len(rows))), choices):
        order = []
        for device, drop in zip(devices, (1, *drops), strict=True):
            order += [0, device] if drop else [device]
        best = min(best, simulated_mai(rows, order))
    return best

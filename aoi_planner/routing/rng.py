"""Seeded random numbers for kernels, the same on every numpy and numba version."""

import numpy as np
from numpy.typing import NDArray

from aoi_planner.routing.kernel import helper

Rng = NDArray[np.int64]

_MASK = (1 << 48) - 1


def new_rng(seed: int) -> Rng:
    return np.array([(seed * 0x9E3779B97F4A7C15 + 1) & _MASK], dtype=np.int64)


@helper
def uniform(rng: Rng) -> float:
    """A number in (0, 1), from the congruential generator of POSIX drand48."""
    rng[0] = (rng[0] * 0x5DEECE66D + 11) & _MASK
    return float((rng[0] + 0.5) / (_MASK + 1))


@helper
def below(rng: Rng, limit: int) -> int:
    return int(uniform(rng) * limit)

"""Gives kernels seeded random numbers that are the same on every numpy and numba version."""

import numpy as np
from numpy.typing import NDArray

from aoi_planner.routing.kernel import helper

Rng = NDArray[np.int64]
"""The state of a generator: an array of one integer, which a kernel can change in place."""

_MASK = (1 << 48) - 1  # The state has 48 bits.


def new_rng(seed: int) -> Rng:
    """Return the state for this seed. The multiplier spreads nearby seeds far apart."""
    return np.array([(seed * 0x9E3779B97F4A7C15 + 1) & _MASK], dtype=np.int64)


@helper
def uniform(rng: Rng) -> float:
    """Return a number strictly between 0 and 1, from the generator of POSIX drand48.

    That is a linear congruential generator, and the constants are its multiplier and increment.
    """
    rng[0] = (rng[0] * 0x5DEECE66D + 11) & _MASK
    return float((rng[0] + 0.5) / (_MASK + 1))


@helper
def below(rng: Rng, limit: int) -> int:
    """Return a random integer from 0 to `limit - 1`."""
    return int(uniform(rng) * limit)

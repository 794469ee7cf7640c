"""Checks the matrix of travel times before any search uses it.

The kernels check nothing themselves. They rely on a contiguous square matrix of floats that is
finite, non-negative and symmetric, and has zeros on its diagonal.
"""

import numpy as np
from numpy.typing import ArrayLike

from aoi_planner.core.arrays import Floats
from aoi_planner.routing.errors import RoutingError
from aoi_planner.routing.kernel import kernel

_TILE = 32  # The number of rows that are checked together.


def checked_times(times: ArrayLike) -> Floats:
    """Return `times` as a float matrix with a zero diagonal, or raise at its first fault.

    The caller's array is never changed, and it is not copied if it is fit for use as it is.
    """
    try:
        if isinstance(times, np.ndarray) and np.iscomplexobj(times):
            raise TypeError("they are complex")
        matrix = np.require(times, np.float64, ["C", "W", "A", "E"])
    except (TypeError, ValueError, OverflowError) as error:
        raise RoutingError(f"times must be a square matrix of numbers: {error}") from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise RoutingError(f"times must be a square matrix, not one of shape {matrix.shape}")
    if len(matrix) < 2:
        raise RoutingError("times must hold the server and at least one device")
    i, j = _first_fault(matrix)
    if i >= 0:
        pair = np.array([matrix[i, j], matrix[j, i]])
        quality = "non-negative" if pair.min() < 0 else "symmetric"
        raise RoutingError(
            f"times must be {quality if np.isfinite(pair).all() else 'finite'}, "
            f"but times[{i}][{j}] is {pair[0]} and times[{j}][{i}] is {pair[1]}"
        )
    if matrix.diagonal().any():
        matrix = matrix.copy()
        np.fill_diagonal(matrix, 0.0)
    return matrix


@kernel
def _first_fault(times: Floats) -> tuple[int, int]:
    """Return the first cell that is out of range or unlike its mirror image, or (-1, -1).

    The single pass goes through bands of rows, so that the mirrored cells stay in the CPU cache.
    """
    size = len(times)
    for top in range(0, size, _TILE):
        for j in range(top, size):
            for i in range(top, min(top + _TILE, j + 1)):
                a, b = times[i, j], times[j, i]
                if not (0 <= a < np.inf and b >= 0 and abs(a - b) <= 1e-9 * a):
                    return i, j
    return -1, -1

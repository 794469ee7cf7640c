"""The travel-time matrix, and its checks."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aoi_planner.routing.errors import RoutingError

Floats = NDArray[np.float64]
Ints = NDArray[np.int32]
Flags = NDArray[np.bool_]


def checked_times(times: ArrayLike) -> Floats:
    """Return `times` as a contiguous float matrix, or name its first fault."""
    try:
        matrix = np.array(times, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise RoutingError(f"times must be a square matrix of numbers: {error}") from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise RoutingError(f"times must be a square matrix, not one of shape {matrix.shape}")
    if len(matrix) < 2:
        raise RoutingError("times must hold the server and at least one device")
    _refuse(matrix, ~np.isfinite(matrix), "finite")
    _refuse(matrix, matrix < 0, "non-negative")
    _refuse(matrix, ~np.isclose(matrix, matrix.T, rtol=1e-9, atol=1e-12), "symmetric")
    return matrix


def _refuse(matrix: Floats, faults: Flags, quality: str) -> None:
    if faults.any():
        i, j = np.argwhere(faults)[0]
        raise RoutingError(
            f"times must be {quality}, but times[{i}][{j}] is {matrix[i, j]} "
            f"and times[{j}][{i}] is {matrix[j, i]}"
        )

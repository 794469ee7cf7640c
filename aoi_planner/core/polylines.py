"""Measures and samples paths of straight legs, whose corners are rows of coordinates in metres."""

import math

import numpy as np
from numpy.typing import ArrayLike

from aoi_planner.core.arrays import Floats

_SHORTEST_LEG_M = 1e-3  # A vertical step counts as this long, so that distances always rise.


def sampled(corners: Floats, step_m: float) -> tuple[Floats, Floats, Floats]:
    """Return points on a path that are at most `step_m` apart, with the corners among them.

    The results are the distance along the path of each corner, that of each point, and the points.
    """
    legs_m = np.maximum(np.hypot(*np.diff(corners, axis=0).T), _SHORTEST_LEG_M)
    marks_m = np.concatenate([[0.0], np.cumsum(legs_m)])
    along_m = np.union1d(np.linspace(0, marks_m[-1], math.ceil(marks_m[-1] / step_m) + 1), marks_m)
    points = np.column_stack([np.interp(along_m, marks_m, axis) for axis in corners.T])
    return marks_m, along_m, points


def nearest_on_legs(points: ArrayLike, corners: ArrayLike) -> tuple[Floats, Floats]:
    """Return each point's distance from each leg of a path, and where on that leg it is nearest.

    Both results have a row for each point and a column for each leg. The second holds shares of
    the leg's length. The coordinates may have two dimensions or three.
    """
    path = np.asarray(corners)
    legs, offsets = np.diff(path, axis=0), np.asarray(points)[:, None] - path[:-1]
    shares = ((offsets * legs).sum(axis=2) / ((legs * legs).sum(axis=1) + 1e-12)).clip(0, 1)
    return np.linalg.norm(offsets - shares[:, :, None] * legs, axis=2), shares

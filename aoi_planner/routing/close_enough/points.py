"""Finds the best point in each disc for an order that is given.

The cost is a weighted sum of the legs' lengths, so the problem is convex. It is solved by the
primal-dual method of Chambolle and Pock: each leg has a pull, no stronger than its weight, that
grows along the leg, and each point follows the pulls of its two legs as far as its disc allows.
"""

from collections.abc import Sequence

import numpy as np

from aoi_planner.core.arrays import Floats
from aoi_planner.routing.close_enough.geometry import length
from aoi_planner.routing.close_enough.problem import Disc, Point
from aoi_planner.routing.close_enough.rings import Points
from aoi_planner.routing.kernel import kernel

_STEPS_M = (1.0, 0.2, 0.04)  # The step of the points in each stage, as a share of the mean radius.
_ITERATIONS = 4000


def best_points(discs: Sequence[Disc], weights: Sequence[float]) -> list[Point]:
    """Return a point in each disc of a closed route. `weights` are those of the leg from each."""
    centres = np.array([complex(*disc.centre) for disc in discs])
    radii_m = np.array([disc.radius_m for disc in discs], float)
    points, ahead, pulls = centres.copy(), centres.copy(), np.zeros_like(centres)
    for share in _STEPS_M if radii_m.any() else ():
        step_m = share * float(radii_m.mean())
        _iterate(centres, radii_m, np.array(weights, float), points, ahead, pulls, step_m)
    return [(point.real, point.imag) for point in points.tolist()]


@kernel
def _iterate(
    centres: Points,
    radii_m: Floats,
    weights: Floats,
    points: Points,
    ahead: Points,
    pulls: Points,
    step_m: float,
) -> None:
    """Improve the points. `ahead` has each one carried on by its last step."""
    count = len(points)
    for _ in range(_ITERATIONS):
        for k in range(count):
            pull = pulls[k] + (ahead[k + 1 if k + 1 < count else 0] - ahead[k]) * (0.24 / step_m)
            pulls[k] = pull * min(1.0, weights[k] / (length(pull) + 1e-12))
        for k in range(count):
            offset = points[k] + step_m * (pulls[k] - pulls[k - 1]) - centres[k]
            point = centres[k] + offset * min(1.0, radii_m[k] / (length(offset) + 1e-12))
            ahead[k], points[k] = 2 * point - points[k], point

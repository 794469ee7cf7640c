"""Plan the drone patrol that keeps the stalest data freshest.

`solve`, `Solution` and `RoutingError` are the public Python API. The subpackages are internal.
"""

from aoi_planner.routing.errors import RoutingError
from aoi_planner.routing.solution import Solution
from aoi_planner.routing.solve import solve

__all__ = ["RoutingError", "Solution", "solve"]

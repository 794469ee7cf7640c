"""Plan the drone patrol that keeps the stalest data freshest.

What is exported here is the public Python API. The subpackages are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from aoi_planner.patrol.errors import InputError
from aoi_planner.routing.errors import RoutingError
from aoi_planner.routing.solution import Solution
from aoi_planner.routing.solve import solve

if TYPE_CHECKING:
    from aoi_planner.api import Plan, Position, Site, plan_patrol, read_site, write_plan

__version__ = "0.1.0"

__all__ = [
    "InputError",
    "Plan",
    "Position",
    "RoutingError",
    "Site",
    "Solution",
    "plan_patrol",
    "read_site",
    "solve",
    "write_plan",
]


def __getattr__(name: str) -> Any:
    """The rest is imported on first use, so that `solve` and `--help` stay quick."""
    if name in __all__:
        return getattr(import_module("aoi_planner.api"), name)
    raise AttributeError(f"module 'aoi_planner' has no attribute {name!r}")

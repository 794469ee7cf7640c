"""Tells how many mission items a route needs, because a vehicle holds only so many."""

from aoi_planner.model.route import Route

RESERVED_ITEMS = 4
"""The items that planning keeps free beside the stops. No autopilot's mission may need more."""


def mission_items(route: Route) -> int:
    """Return the number of items that the route's longest sortie needs."""
    return max(len(sortie.stops) for sortie in route.sorties) + RESERVED_ITEMS

"""Tells how many mission items a route needs, because a vehicle holds only so many."""

from aoi_planner.model.route import Route

RESERVED_ITEMS = 4
"""The items that planning keeps free beside the stops. No autopilot's mission may need more."""
WAIT_ITEMS = 1
"""The further items of a mission whose waits can be ended early."""


def mission_items(route: Route) -> int:
    """Return the number of items that the route's longest sortie needs."""
    to_the_pad_and_back = 2 if route.pad != route.stops[0].position else 0
    return max(len(sortie.stops) for sortie in route.sorties) + to_the_pad_and_back + RESERVED_ITEMS

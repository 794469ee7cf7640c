"""Defines the colours that tell loops and vehicles apart in pictures, exports and markers."""

from aoi_planner.model.plan import Plan

COLOURS = (
    *("#0072b2", "#009e73", "#7b3294", "#333333", "#56b4e9"),
    *("#cc79a7", "#8c6d31", "#7f9f00", "#d55e00", "#008b9b"),
)
NO_FLY, BOUNDARY, RANGE = "#c62828", "#808080", "#4a7fa5"


def colour_of(plan: Plan, route: int, loop: int = 0) -> str:
    """Return the colour of a loop: each vehicle has one or, with a single route, each loop."""
    return COLOURS[(route if len(plan.routes) > 1 else loop) % len(COLOURS)]

"""Tells the operator what a plan does about the zones that needed a decision.

Each boundary is named, and so is each zone that a route crosses: beneath it, over it, or because it
is ignored. Zones that are obeyed although they might be ignored are named too, the nearest first.
"""

from collections.abc import Iterator, Sequence

from aoi_planner.core.options import option
from aoi_planner.model.plan import Plan
from aoi_planner.model.zones import Caveat, Fence, Zone, least_distances_m
from aoi_planner.planning.airspace.selection import Selection

_NAMED = 5  # The most zones of one kind that are named, if no route crosses them.
_WORDS = {
    Caveat.INFORMATIVE: "only informative",
    Caveat.CONDITIONAL: "conditional",
    Caveat.EXPIRED: "out of date",
    Caveat.OPEN_LINE: "open lines, taken as the area that each spans",
}


def zone_notes(plan: Plan, selection: Selection) -> tuple[str, ...]:
    """Return the notes for this plan, which was made with this selection."""
    notes = [f"stays inside the boundary {zone.name!r}" for zone in plan.zones if zone.inclusion]
    notes += _crossings(plan, selection)
    obeyed = selection.originals[: len(selection.obeyed)]
    for caveat, words in _WORDS.items():
        if zones := [zone for zone in obeyed if caveat in zone.caveats]:
            choice = option("ignore_zones", caveat.value)
            notes.append(f"obeyed, though {words} (see {choice}): {_named(zones, plan)}")
    if zones := [zone for zone in obeyed if zone.floor]:
        notes.append(f"obeyed, as the flight is not surely beneath: {_named(zones, plan)}")
    if selection.ignored:
        notes.append(f"ignored as asked: {_named(selection.ignored, plan)}")
    if selection.too_far:
        count = "1 zone is" if selection.too_far == 1 else f"{selection.too_far:,} zones are"
        notes.append(f"{count} too far away to matter")
    return tuple(dict.fromkeys(notes))


def crossed(plan: Plan, zones: Sequence[Zone], margin_m: float = 0.0) -> list[Zone]:
    """Return those of the zones that a route of the plan enters, or passes within the margin."""
    fence = Fence(zones, plan.server)
    found = {
        zone
        for route in plan.routes
        for stop, after in zip(route.stops, route.flown, strict=True)
        for zone in fence.all_broken_by(stop.position, after.position, margin_m)
    }
    return [zone for zone in zones if zone in found]


def _crossings(plan: Plan, selection: Selection) -> Iterator[str]:
    originals, margin_m = selection.originals[len(selection.obeyed) :], plan.flight.margin_m
    entered = crossed(plan, originals, margin_m)
    for zone, passed in zip(originals, selection.passed, strict=True):
        if zone in entered:
            how = f"beneath {zone.name!r}, whose floor is {zone.floor}"
            if not passed.allows(0.0):
                how = f"over {zone.name!r}, whose ceiling is {zone.ceiling}"
            yield f"passes {how}" + ("" if plan.terrain else ", if the ground is level")
    for zone in crossed(plan, selection.ignored, margin_m):
        yield f"crosses {zone.name!r}, which is ignored as asked"


def _named(zones: Sequence[Zone], plan: Plan) -> str:
    """Return the names of the zones nearest to the server, and how many others there are."""
    order = least_distances_m(zones, plan.server).argsort(kind="stable")
    names = list(dict.fromkeys(zones[index].name for index in order))
    more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    return ", ".join(map(repr, names[:_NAMED])) + more

"""Makes the sorties that the search with ranges has found fit a battery and a mission.

That search leaves out the climbs, the vias and the waits for an answer, so a sortie may be too long
once it is laid out. Such a sortie is cut in two, and so on until each part fits. On a small site, a
local search then moves devices between the loops. Each change is judged on a route that is laid
out, which is slow, so only a few are tried.
"""

import math
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice, pairwise, product

from aoi_planner.core.errors import InputError
from aoi_planner.model.route import mai_of
from aoi_planner.planning.ranges.layout import Layout
from aoi_planner.routing.close_enough.problem import SortiePoints

_CUTS = 8  # At most this many places for a landing are tried in a sortie, evenly spread.
_SMALL = 20  # The local search is for a vehicle with at most this many visits.
_PASSES, _CHANGES = 3, 60  # It makes so many passes, and tries so many changes in each.


def fitted(layout: Layout, sorties: list[SortiePoints]) -> list[SortiePoints]:
    """Return one vehicle's sorties, changed so that they keep its limits if that is possible."""
    parts = [part for sortie in sorties for part in _split(layout, sortie)]
    if parts == sorties or sum(map(len, parts)) > _SMALL:
        return parts
    for _ in range(_PASSES):
        changed = islice(_changes(parts), _CHANGES)
        if (best := min(chain([parts], changed), key=partial(_rank, layout))) is parts:
            break
        parts = best
    return parts


def _split(layout: Layout, sortie: SortiePoints) -> list[SortiePoints]:
    """Cut the sortie in two where that is best, and so on until each part keeps the limits."""
    cuts = [k for k, visit in enumerate(sortie) if visit.node and visit.is_waypoint][1:]
    if not (cuts and _rank(layout, [sortie])[0]):
        return [sortie]
    options = (
        _tidied([sortie[:k], [sortie[0], *sortie[k:]]])
        for k in cuts[:: math.ceil(len(cuts) / _CUTS)]
    )
    halves = min(options, key=partial(_rank, layout))
    return [part for half in halves for part in _split(layout, half)]


def _changes(sorties: list[SortiePoints]) -> Iterator[list[SortiePoints]]:
    """Yield the sorties with the beginning or the end of one loop moved to an end of any loop.

    The part that moves goes in either direction, and may be the whole loop.
    """
    loops = []  # Each is the number of its sortie, and the indices at which it begins and ends.
    for number, sortie in enumerate(sorties):
        servers = [k for k, visit in enumerate(sortie) if not visit.node]
        loops += [(number, k + 1, end) for k, end in pairwise([*servers, len(sortie)])]
    places = [(number, k) for number, *ends in loops for k in ends]
    for number, first, end in loops:
        cuts = range(first + 1, end)
        parts = [(first, end), *((first, k) for k in cuts), *((k, end) for k in cuts)]
        for (a, b), (other, place), step in product(parts, places, (1, -1)):
            if (other, place) == (number, b) or (step == 1 and (other, place) == (number, a)):
                continue
            # Each visit is in a list of its own, so that taking some out shifts no index.
            changed = [[*([visit] for visit in sortie), []] for sortie in sorties]
            changed[number][a:b] = [[] for _ in range(a, b)]
            changed[other][place][:0] = sorties[number][a:b][::step]
            yield _tidied([list(chain(*sortie)) for sortie in changed])


def _tidied(sorties: list[SortiePoints]) -> list[SortiePoints]:
    """Return the sorties without empty loops, and with a waypoint for each visit.

    The layout drops the needless waypoints again.
    """
    tidied = []
    for sortie in sorties:
        kept = sortie[:1]
        for visit in sortie[1:]:
            if visit.node or kept[-1].node:  # Two visits to the server in a row count as one.
                kept.append(visit._replace(is_waypoint=True))
        tidied.append(kept if kept[-1].node else kept[:-1])
    return [sortie for sortie in tidied if sortie]


def _rank(layout: Layout, sorties: list[SortiePoints]) -> tuple[float, float]:
    """Return the seconds plus the items by which these sorties exceed the limits, and their MAI."""
    try:
        route = layout.route(sorties, keeps_first=False)
    except InputError:
        return math.inf, math.inf
    return layout.member.overtime_s(route) + layout.member.excess_items(route), mai_of([route])

"""Where a drone in flight joins a new cycle.

Cycles here are as flown: the stops of a route from its first device to its closing server visit.
"""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from aoi_planner.patrol.ages import AgeMeter
from aoi_planner.patrol.forecast import Forecast
from aoi_planner.patrol.geodesy import Position
from aoi_planner.patrol.plan import Join, Plan, Stop
from aoi_planner.routing.arrays import Floats

# Of the MAI: what it may cost to save a turn, and to do without a lead-in.
_TURN = 0.02
_LEAD_IN = 0.04
# A device that would wait for more cycles than this counts for more than the peak age. The margin
# to two cycles is for the replans that are still to come.
_LONG_WAIT = 1.6
_WAIT_WEIGHT = 10.0
_LENGTHS_TRIED = 16


def same_target(ahead: Sequence[Stop], new: Sequence[Stop]) -> int:
    """The index in `new` of the stop being flown to, or of the next one that still exists.

    `ahead` is a lap of the old route, from that stop on. Stops are matched by id, not by index.
    A server visit is matched by the device before it.
    """
    places = {stop.id: index for index, stop in enumerate(new) if stop.kind == "device"}
    named = [stop for stop in ahead if stop.kind != "via"]
    for index, stop in enumerate(named):
        if stop.id in places:
            return places[stop.id]
        if stop.kind == "server":
            after = places.get(named[index - 1].id, 0)
            return next(i for i in range(after, len(new)) if new[i].kind == "server")
    return next(index for index, stop in enumerate(new) if stop.kind != "via")


def best_join(
    plan: Plan, here: Position, ages: AgeMeter, now_s: float, ahead: Sequence[Stop], room: int
) -> Join:
    """The join that gives the lowest peak age and starves no device.

    It keeps the target if that costs little. If every direct join is bad, a lead-in of up to
    `room` stops comes first.
    """
    start, cycle = Forecast(plan, here, ages, now_s), plan.routes[0].sorties[0].flown
    costs_s = _costs_s(plan, start) + _TURN * plan.mai_s
    target, left = same_target(ahead, cycle), ages.latest_visited
    costs_s[target] -= _TURN * plan.mai_s
    for index, stop in enumerate(cycle):
        if stop.kind == "via" or (stop.id in left and index != target):
            costs_s[index] = np.inf  # It looks cheap until the drone has to turn round.
    # Among joins that cause no overshoot, the one with the freshest data.
    best = Join(int(np.lexsort((start.peaks_s(), costs_s))[0]))
    best_cost_s = costs_s.min() - _LEAD_IN * plan.mai_s
    for lead_in in _lead_ins(plan, here, ages, now_s, ahead):
        if best_cost_s <= plan.mai_s:
            break
        if 0 < len(lead_in) <= room and lead_in[0].id not in left:
            costs_s = _costs_s(plan, start.after(lead_in))
            costs_s[[stop == lead_in[-1] or stop.kind == "via" for stop in cycle]] = np.inf
            if costs_s.min() < best_cost_s:
                best, best_cost_s = Join(int(costs_s.argmin()), lead_in), costs_s.min()
    return best


def leaving_none_out(
    join: Join, cycle: Sequence[Stop], done: Collection[str], ahead: Sequence[Stop], room: int
) -> Join:
    """In the last lap, a device that lies behind the join would never have its turn."""
    due = {stop.id: stop for stop in cycle if stop.kind == "device" and stop.id not in done}
    if due.keys() <= {stop.id for stop in join.first_lap(cycle)}:
        return join
    ranks = {stop.id: rank for rank, stop in reversed(list(enumerate(ahead)))}
    lead_in = sorted(due.values(), key=lambda stop: ranks.get(stop.id, len(ranks)))
    if len(lead_in) <= room:
        return Join(len(cycle) - 1, tuple(lead_in))
    return Join(min(map(cycle.index, lead_in)))


def _costs_s(plan: Plan, forecast: Forecast) -> Floats:
    starved_s = np.maximum(0.0, forecast.waits_s() - _LONG_WAIT * plan.routes[0].sorties[0].cycle_s)
    costs_s: Floats = np.maximum(forecast.peaks_s(), plan.mai_s) + _WAIT_WEIGHT * starved_s
    return costs_s


def _lead_ins(
    plan: Plan, here: Position, ages: AgeMeter, now_s: float, ahead: Sequence[Stop]
) -> Iterator[tuple[Stop, ...]]:
    """Going on in the old order for a while, or a round of the devices that have waited longest."""
    route = plan.routes[0].sorties[0]
    stops = {stop.id: stop for stop in route.flown if stop.kind != "via"}
    onward = tuple(stops[stop.id] for stop in ahead if stop.id in stops)
    overdue = sorted(route.device_stops, key=lambda stop: ages.emptied_s(stop.id, now_s))
    for length in np.unique(np.geomspace(1, len(stops), _LENGTHS_TRIED).round().astype(int)):
        yield onward[:length]
        chosen = {stop.id for stop in overdue[:length]}
        ring = [stop for stop in route.device_stops if stop.id in chosen]
        nearest = min(ring, key=lambda stop: here.distance_m(stop.position))
        for first in dict.fromkeys(ring.index(stop) for stop in (nearest, overdue[0])):
            yield (*ring[first:], *ring[:first])
            yield (*ring[first::-1], *ring[:first:-1])
        yield tuple(stop for stop in onward if stop.id in chosen)

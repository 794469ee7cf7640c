"""Telling whether the items that a vehicle holds are a mission of ours, from before a restart."""

from collections.abc import Sequence
from dataclasses import replace

from aoi_planner.mavlink.items import Item, first_difference
from aoi_planner.mavlink.mission import FIRST_STOP_SEQ, Mission
from aoi_planner.mavlink.wire import mav
from aoi_planner.patrol.geodesy import Position
from aoi_planner.patrol.join import Join
from aoi_planner.patrol.plan import Plan, Route, Stop
from aoi_planner.patrol.settings import FlightSettings

_SAME_PLACE_M = 0.05


def recognise(items: Sequence[Item], plan: Plan) -> Mission | None:
    """The mission, if it is in our form and for this plan or an earlier one of the same site.

    The same site has the same server, and at least half of the stops where they are now.
    """
    try:
        mission = _rebuilt(items, plan)
        if mission is None or first_difference(mission.items, items):
            return None
    except (ValueError, IndexError, OverflowError):  # Such items are not ours.
        return None
    current = replace(mission, plan=plan)
    return current if first_difference(current.items, items) is None else mission


def _rebuilt(items: Sequence[Item], plan: Plan) -> Mission | None:
    jumps = [seq for seq, item in enumerate(items) if item.command == mav.MAV_CMD_DO_JUMP]
    cycle = _stops(items[FIRST_STOP_SEQ : jumps[0]], plan)
    known, named = (sum(s.kind != "via" for s in stops) for stops in (cycle, plan.routes[0].stops))
    if cycle[-1].kind != "server" or 2 * known < min(len(cycle), named):
        return None
    join = None
    if jumps[1:]:
        index = round(items[jumps[1]].param1) - FIRST_STOP_SEQ
        join = Join(range(len(cycle)).index(index), _stops(items[jumps[0] + 2 : jumps[1]], plan))
    first = items[FIRST_STOP_SEQ]
    flight = FlightSettings(items[1].param2, first.z, first.param2)
    stops, clock_s = [], 0.0
    for stop, after in zip((cycle[-1], *cycle), cycle, strict=False):
        stops.append(replace(stop, arrival_s=clock_s))
        clock_s += stop.position.distance_m(after.position) / flight.speed_mps
        clock_s += stop.hold_s + plan.lost_s
    route = Route(plan.routes[0].vehicle, clock_s, tuple(stops))
    earlier = replace(plan, flight=flight, routes=(route,))
    return Mission(earlier, round(items[jumps[0]].param2) + 1, items[0].position, join)


def _stops(items: Sequence[Item], plan: Plan) -> tuple[Stop, ...]:
    """A waypoint at which the plan has nothing gets no name, so that it gives no visits."""
    known = plan.routes[0].flown
    places: list[Position] = [stop.position for stop in known]
    stops: list[Stop] = []
    for item in items:
        here = [known[i] for i in (item.position.distances_m(places) < _SAME_PLACE_M).nonzero()[0]]
        fresh = [stop for stop in here if all(stop.id != other.id for other in stops)]
        stop = next(iter(fresh or here[-1:]), Stop("via", "", item.position, 0.0, 0.0))
        stops.append(replace(stop, hold_s=item.param1))
    return tuple(stops)

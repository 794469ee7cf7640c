"""Tells whether the items that a vehicle holds are a mission of ours from before a restart.

A bridge that restarts knows nothing of what it has uploaded. So it works out a mission's stops,
laps and settings from the items, lays that mission out again, and compares. Only if the items come
out the same can the mission be ours, and the bridge go on following it.
"""

from collections.abc import Sequence
from dataclasses import replace

from aoi_planner.core.geodesy import Position
from aoi_planner.flight.mission.mission import Mission
from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.mission.items import Item
from aoi_planner.model.join import Join
from aoi_planner.model.plan import Plan
from aoi_planner.model.route import timed
from aoi_planner.model.stop import Stop, via
from aoi_planner.px4.mission import Px4Mission
from aoi_planner.px4.mission_store import first_difference

_SAME_PLACE_M = 0.05  # A waypoint within this distance of one of the plan's stops is that stop.
_FIRST_STOP_SEQ = Px4Mission.first_stop_seq


def recognise(items: Sequence[Item], plan: Plan) -> Mission | None:
    """Return the mission that the items are, or None if they are not ours.

    They must be in our form, and for this plan or an earlier one of the same site. The same site
    has the same server, and at least half of the stops where they are now.
    """
    try:
        mission = _rebuilt(items, plan)
        if mission is None or first_difference(mission.items, items):
            return None
    except (ValueError, IndexError, OverflowError):  # Such items are not ours.
        return None
    for sortie in plan.routes[0].sorties:
        current = replace(mission, plan=plan, part=Px4Mission.from_the_pad(plan, sortie, 1).part)
        if first_difference(current.items, items) is None:
            return current
    return mission


def _rebuilt(items: Sequence[Item], plan: Plan) -> Mission | None:
    """Return the mission that the items would be if they were ours, or None for another site.

    Items in another form may also raise one of the errors that `recognise` catches.
    """
    commands = [item.command for item in items]
    jump, home = (
        commands.index(mav.MAV_CMD_DO_JUMP),
        commands.index(mav.MAV_CMD_NAV_RETURN_TO_LAUNCH),
    )
    first = range(_FIRST_STOP_SEQ, jump).index(round(items[jump].param1)) + _FIRST_STOP_SEQ
    cycle, stops = _stops(items[first:jump], plan), plan.routes[0].stops
    known = sum(stop in stops or stop.kind != "via" for stop in cycle)
    if cycle[-1].kind != "server" or 2 * known < min(
        len(cycle), sum(s.kind != "via" for s in stops)
    ):
        return None
    join = None
    if home < len(items) - 1:
        index = range(len(cycle)).index(round(items[-2].param1) - first)
        join = Join(index, _stops(items[home + 1 : -2], plan))
    flight = replace(
        plan.flight,
        speed_mps=items[1].param2,
        altitude_m=items[Px4Mission.takeoff_seq].z,
        acceptance_radius_m=items[first].param2,
    )
    server, laps = cycle[-1], round(items[jump].param2) + 1
    route = timed(replace(plan.routes[0], stops=(server, *cycle[:-1]), altitude_m=None), flight)
    if flight.endurance_s and laps == 1:
        # One lap may be any sortie or the rest of a flight, so it is not taken for the whole route.
        earlier, part = replace(plan, flight=flight), route
    else:
        earlier, part = replace(plan, flight=flight, routes=(route,)), None
    ways = _stops(items[_FIRST_STOP_SEQ:first], plan), _stops(items[jump + 1 : home], plan)
    return Px4Mission(earlier, laps, items[0].position, join, part, *ways)


def _stops(items: Sequence[Item], plan: Plan) -> tuple[Stop, ...]:
    """Return the plan's stop for each waypoint, with the hold that the item has.

    A waypoint at which the plan has no stop becomes a via, so that it gives no visits.
    """
    known = plan.routes[0].flown
    places: list[Position] = [stop.position for stop in known]
    stops: list[Stop] = []
    for item in items:
        here = [known[i] for i in (item.position.distances_m(places) < _SAME_PLACE_M).nonzero()[0]]
        fresh = [stop for stop in here if all(stop.id != other.id for other in stops)]
        stop = next(iter(fresh or here[-1:]), via(item.position))
        if item.at(stop.position).position != item.position:  # It has moved by a few centimetres.
            stop = replace(stop, position=item.position)
        stops.append(replace(stop, hold_s=item.param1, landing_s=0.0))
    return tuple(stops)

"""Follows a planned route through the ranges, to find its holds and its ages.

The route is flown three times over, on paper, so that the middle cycle has others on both sides.
The visits are counted by the same rule as in flight.
"""

import heapq
import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from aoi_planner.model.cycle_ages import CYCLES
from aoi_planner.model.device import SERVER_ID
from aoi_planner.model.exchanges.assumed import AssumedExchanges
from aoi_planner.model.exchanges.confirmed import PAUSE_S, ConfirmedExchanges
from aoi_planner.model.exchanges.rule import ExchangeRule
from aoi_planner.model.range_watch import RangeWatch
from aoi_planner.model.route import Route, timed
from aoi_planner.model.settings import FlightSettings
from aoi_planner.model.stop import Stop
from aoi_planner.planning.ranges.reach import reach_m

_SPEEDING_UP = 0.4  # This share of the time that a leg loses is lost at its beginning.
_OVERHEAD_M = 0.01  # In a confirmed exchange, what has no range is in contact within this distance.


class _Event(NamedTuple):
    """Holds the end of a hold if it has a stop, and otherwise the crossing of a range's edge."""

    time_s: float
    stop: Stop | None
    name: str = ""
    is_leaving: bool = False


def with_holds(route: Route, flight: FlightSettings, is_confirmed: bool) -> Route:
    """Return the route with the holds that keep it in each range for long enough.

    A device's time must be over before its data is delivered. Assumed exchanges must not count on
    the vehicle slowing down. Confirmed ones are waited for at the first waypoint in range.
    """
    paced = flight if is_confirmed else replace(flight, flight_model="constant-speed")
    route, devices = timed(route, paced), route.radios
    contacts: dict[str, list[float]] = defaultdict(list)  # The times of entering and leaving.
    for event in _events(route, paced, 0.0):
        contacts[event.name].append(event.time_s)
    named = [k for k, stop in enumerate(route.stops) if stop.kind != "via"] * CYCLES
    ends_s = [
        place * CYCLES // len(named) * route.cycle_s
        + route.stops[k].arrival_s
        + route.stops[k].hold_s
        for place, k in enumerate(named)
    ]
    added_s = [0.0] * len(route.stops)
    visits = [served for stop in route.all_stops for served in stop.members if stop.kind != "via"]
    for visit in sorted(visits, key=lambda served: -(devices[served.id].hold_s or 0.0)):
        if not devices[visit.id].range_m:
            continue
        at_s, times_s = route.cycle_s + visit.arrival_s, contacts[visit.id]
        entered = max(0, bisect_right(times_s, at_s + 1e-9) - 1) // 2 * 2
        start_s, end_s = [*times_s, math.inf, math.inf][entered : entered + 2]
        places = range(
            bisect_left(ends_s, max(start_s, at_s - route.cycle_s)), bisect_right(ends_s, end_s)
        )
        for place in places:
            is_delivery = route.stops[named[place]].kind == "server" and ends_s[place] >= at_s
            if is_confirmed or (is_delivery and visit.kind == "device"):
                end_s, places = ends_s[place], range(places.start, place + 1)
                break
        inside = {named[place] for place in places}
        in_range_s = min(end_s - start_s, route.cycle_s) + sum(added_s[k] for k in inside)
        if inside and (lacking_s := (devices[visit.id].hold_s or 0.0) - in_range_s) > 0:
            nearest = min(places, key=lambda place: abs(ends_s[place] - at_s))
            added_s[named[nearest]] += math.ceil(10 * lacking_s) / 10
    holds_s = (
        round(stop.hold_s + more_s, 6) for stop, more_s in zip(route.stops, added_s, strict=True)
    )
    stops = (
        replace(stop, hold_s=hold_s) for stop, hold_s in zip(route.stops, holds_s, strict=True)
    )
    return timed(replace(route, stops=tuple(stops)), flight)


def visits_in_range(
    route: Route, flight: FlightSettings, is_confirmed: bool
) -> list[tuple[str, float]]:
    """Return the id and the time of each visit on a timed route, by the rule that counts in flight.

    A payload is expected to confirm each exchange when the hold is over.
    """
    visits: list[tuple[str, float]] = []

    def on_visit(name: str, time_s: float) -> None:
        visits.append((name, time_s))

    devices = route.radios
    # Each entry is a time, and who answers then. A pause ends at an entry with an empty name.
    answers: list[tuple[float, str]] = []

    def on_begin(name: str, time_s: float) -> None:
        heapq.heappush(answers, (time_s + (devices[name].hold_s or 0.0), name))

    confirmed = ConfirmedExchanges(on_visit, False, on_begin, lambda name, time_s: None)
    rule: ExchangeRule = confirmed if is_confirmed else AssumedExchanges(on_visit, False)
    rule.devices = devices
    for event in _events(route, flight, _OVERHEAD_M if is_confirmed else 0.0):
        while answers and answers[0][0] <= event.time_s:
            time_s, name = heapq.heappop(answers)
            confirmed.advance(time_s)
            if name:
                confirmed.answer(name, True, time_s)
            if name == SERVER_ID:
                heapq.heappush(answers, (time_s + PAUSE_S, ""))
        rule.advance(event.time_s)
        if event.stop:
            rule.pass_waypoint(event.stop, event.time_s)
        else:
            (rule.leave if event.is_leaving else rule.enter)(event.name, event.time_s)
    return visits


def _events(route: Route, flight: FlightSettings, least_m: float) -> Iterator[_Event]:
    """Yield what happens on the timed route. Each contact has a radius of `least_m` or more."""
    radii_m = {device: max(reach_m(device, flight), least_m) for device in route.radios.values()}
    watch = RangeWatch(route.pad)
    watch.watch(
        {device.id: (device.position, radius_m) for device, radius_m in radii_m.items() if radius_m}
    )
    yield from (
        _Event(0.0, None, crossing.name) for crossing in watch.step_to(route.stops[0].position)
    )
    arrivals_s = [*(stop.arrival_s for stop in route.stops[1:]), route.cycle_s]
    cycle: list[_Event] = []
    for stop, after, arrival_s in zip(route.stops, route.flown, arrivals_s, strict=True):
        cycle.append(_Event(stop.arrival_s + stop.hold_s, stop))
        left_s = stop.arrival_s + stop.hold_s + stop.landing_s
        cruise_s = stop.position.distance_m(after.position) / flight.speed_mps
        if stop.rise_m(after):  # A slope may slow the whole leg down.
            cruise_s = max(
                cruise_s, arrival_s - left_s - flight.speed_mps / flight.acceleration_mps2 * 2
            )
        for share, is_leaving, name in watch.step_to(after.position):
            time_s = left_s + _time_at_s(share, cruise_s, arrival_s - left_s)
            cycle.append(_Event(time_s, None, name, is_leaving))
    for number in range(CYCLES):
        yield from (event._replace(time_s=event.time_s + number * route.cycle_s) for event in cycle)
    yield _Event(CYCLES * route.cycle_s + route.stops[0].hold_s, route.stops[0])


def _time_at_s(share: float, cruise_s: float, leg_s: float) -> float:
    """Return when this share of a leg is behind, which would take `cruise_s` at full speed.

    The vehicle speeds up evenly, cruises, and brakes evenly.
    """
    lost_s = min(max(0.0, leg_s - cruise_s), leg_s / 2)
    cruise_s = leg_s - lost_s
    before_s, after_s = _SPEEDING_UP * lost_s, (1 - _SPEEDING_UP) * lost_s
    flown_s = share * cruise_s
    if flown_s < before_s:
        return 2 * math.sqrt(before_s * flown_s)
    if cruise_s - flown_s < after_s:
        return leg_s - 2 * math.sqrt(after_s * (cruise_s - flown_s))
    return flown_s + before_s

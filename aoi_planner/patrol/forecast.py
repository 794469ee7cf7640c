"""What the ages will be if a drone joins a cycle at each of its stops."""

import copy
from collections.abc import Iterable

import numpy as np

from aoi_planner.patrol.ages import AgeMeter
from aoi_planner.patrol.geodesy import Position
from aoi_planner.patrol.plan import Plan, Stop
from aoi_planner.patrol.ways import Ways
from aoi_planner.routing.arrays import Floats


class Forecast:
    """Each array has one entry for each stop of the cycle as flown."""

    def __init__(self, plan: Plan, here: Position, ages: AgeMeter, now_s: float) -> None:
        route = plan.routes[0].sorties[0]
        self._cycle, self._cycle_s = route.flown, route.cycle_s
        self._ways = Ways(plan)
        self._here, self._now_s = here, now_s
        self._ages = ages.copy()
        self._ages.track((stop.id for stop in route.device_stops), now_s)
        self._peak_s = self._wait_s = 0.0  # On the way to `here`.
        self._arrivals_s = np.array([*(stop.arrival_s for stop in self._cycle[:-1]), route.cycle_s])
        self._done_s = self._arrivals_s + [stop.hold_s for stop in self._cycle]
        at_server = np.array([stop.kind == "server" for stop in self._cycle])
        self._delivered_s = np.minimum.accumulate(np.where(at_server, self._done_s, np.inf)[::-1])
        self._delivered_s = self._delivered_s[::-1]

    def after(self, lead_in: Iterable[Stop]) -> "Forecast":
        """The same for a drone that first makes these visits."""
        later = copy.copy(self)
        later._ages = self._ages.copy()
        for stop in lead_in:
            later._fly_to(stop)
        return later

    def _fly_to(self, stop: Stop) -> None:
        self._now_s += self._ways.through_s(self._here, [stop])
        self._here = stop.position
        if stop.kind == "server":
            self._peak_s = max(self._peak_s, self._now_s - self._ages.oldest_aboard_s)
        else:
            waited_s = self._now_s - self._ages.emptied_s(stop.id, self._now_s)
            self._wait_s = max(self._wait_s, waited_s)
        self._ages.visit(stop.id, self._now_s)

    def peaks_s(self) -> Floats:
        """The highest age that is delivered during the change."""
        # What is on board goes home with the first server visit.
        aboard_s = self._delivered_s - self._ages.oldest_aboard_s
        latest_s = np.maximum(self._longest_since_emptied_s(self._delivered_s), aboard_s)
        peaks_s: Floats = np.maximum(self._peak_s, self._began_s() + latest_s)
        return peaks_s

    def waits_s(self) -> Floats:
        """The longest time from one visit of a device to its next."""
        waits_s: Floats = self._began_s() + self._longest_since_emptied_s(self._done_s)
        return np.maximum(self._wait_s, waits_s)

    def _longest_since_emptied_s(self, times_s: Floats) -> Floats:
        """A device that lies behind the join has its turn a cycle later."""
        emptied_s = [
            self._ages.emptied_s(stop.id, self._now_s) if stop.kind == "device" else np.inf
            for stop in self._cycle
        ]
        spans_s = times_s - emptied_s
        ahead_s = np.maximum.accumulate(spans_s[::-1])[::-1]
        behind_s = np.maximum.accumulate(np.append(-np.inf, spans_s[:-1])) + self._cycle_s
        longest_s: Floats = np.maximum(ahead_s, behind_s)
        return longest_s

    def _began_s(self) -> Floats:
        """The clock's time at which the cycle would have begun."""
        flights_s = self._ways.flights_s(self._here, self._cycle)
        began_s: Floats = self._now_s + flights_s - self._arrivals_s
        return began_s

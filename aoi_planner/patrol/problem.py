"""A site as numbered nodes and a matrix, without the devices that cannot be served."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from aoi_planner.patrol.airspace import Place, airspace
from aoi_planner.patrol.berths import Berth
from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.flight_time import climb_s, descent_s
from aoi_planner.patrol.geodesy import Position
from aoi_planner.patrol.plan import Stop
from aoi_planner.patrol.settings import FlightSettings, PlanSettings
from aoi_planner.patrol.site import SERVER_ID, Site, beyond_radius
from aoi_planner.routing.arrays import Floats
from aoi_planner.routing.limits import check_size

_NAMED = 10


class Problem:
    """Node 0 is the server. Devices at one spot are one node, with the longest of their holds."""

    def __init__(self, site: Site, settings: PlanSettings, lowest: Berth) -> None:
        """What one battery reaches is judged from `lowest`, which climbs least."""
        self.site, self.settings = site, settings
        self.space = airspace(site.server, settings.flight, site.zones)
        self.unserved: dict[str, str] = {}
        if not site.devices:
            raise InputError("there are no devices to visit")
        if reason := self.space.fence.too_near(site.server, settings.margin_m):
            raise InputError(f"the server is {reason}")
        # Sorted, so that the plan does not depend on the order in which devices were heard.
        spots: dict[str, list[str]] = {}
        for name in sorted(site.devices):
            spots.setdefault(str(site.devices[name]), []).append(name)
        check_size(settings.algorithm, len(spots), settings.time_limit_s or None)
        server = Stop("server", SERVER_ID, site.server, 0.0, self._hold_s([SERVER_ID]))
        stops = [
            Stop("device", ids[0], site.devices[ids[0]], 0.0, self._hold_s(ids), None, (*ids[1:],))
            for ids in spots.values()
        ]
        self.stops = [
            server,
            *self._served(replace(server, position=lowest.pad), stops, lowest.flight),
        ]
        self.nodes = {
            member.id: node for node, stop in enumerate(self.stops) for member in stop.members
        }

    @property
    def unserved_at(self) -> dict[str, Position]:
        return {name: self.site.devices[name] for name in self.unserved}

    @cached_property
    def times(self) -> Floats:
        """With half of the hold at each end: it is symmetric, and each loop's sum is true."""
        halves_s = np.array([stop.hold_s for stop in self.stops]) / 2
        times = self.space.times_s([place_of(stop) for stop in self.stops])
        times += halves_s
        times += halves_s[:, None]
        np.fill_diagonal(times, 0.0)
        return times

    @cached_property
    def credits_s(self) -> Floats:
        holds_s = np.array([stop.hold_s for stop in self.stops])
        credits_s: Floats = (holds_s - holds_s[0]) / 2
        return credits_s

    def _hold_s(self, names: Sequence[str]) -> float:
        holds_s = [self.site.holds_s.get(name, self.settings.hold_s) for name in names]
        if not all(0 <= hold_s <= 86_400 for hold_s in holds_s):
            raise InputError(f"the hold of {names[0]!r} must be a number of seconds from 0")
        return float(max(holds_s))

    def _served(self, server: Stop, stops: Sequence[Stop], flight: FlightSettings) -> list[Stop]:
        settings, reasons = self.settings, {}
        for stop in stops:
            reason = beyond_radius(self.site.server, stop.position, settings.operating_radius_m)
            if reason := reason or self.space.fence.too_near(stop.position, settings.margin_m):
                reasons[stop] = reason
        near = [stop for stop in stops if stop not in reasons]
        ways_s = self.space.times_from_s(place_of(server), [place_of(stop) for stop in near])
        for stop, way_s in zip(near, ways_s, strict=True):
            needed_s = climb_s(flight) + 2 * way_s + stop.hold_s + server.hold_s + descent_s(flight)
            if way_s == math.inf:
                reasons[stop] = "cut off from the server by the zones and their margin"
            elif 0 < flight.endurance_s < needed_s:
                cause = "held too long" if stop.hold_s > 2 * way_s else "too far"
                reasons[stop] = (
                    f"{cause} for one battery: it needs an endurance of {math.ceil(needed_s)} s"
                )
        self.unserved = {m.id: why for stop, why in reasons.items() for m in stop.members}
        if self.unserved and (not settings.skip_unreachable or len(reasons) == len(stops)):
            raise InputError(_refusal(self.unserved, len(reasons) < len(stops)))
        return [stop for stop in stops if stop not in reasons]


def place_of(stop: Stop) -> Place:
    return Place(stop.position, stop.end)


def _refusal(unserved: dict[str, str], some_are_left: bool) -> str:
    named = [f"device {name!r} is {why}" for name, why in list(unserved.items())[:_NAMED]]
    if len(unserved) > _NAMED:
        named.append(f"{len(unserved) - _NAMED} more cannot be served")
    if any("operating radius" in why for why in unserved.values()):
        named.append("check the positions, or raise --operating-radius")
    if some_are_left:
        named.append("--skip-unreachable plans for the rest")
    return "; ".join(named)

"""A plan: one route for each vehicle, each a cycle of stops."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Literal

from aoi_planner.patrol.geodesy import Position
from aoi_planner.patrol.settings import FlightSettings


@dataclass(frozen=True)
class Stop:
    kind: Literal["server", "device", "via"]
    id: str
    """Empty for a `via`, which is only flown through."""
    position: Position
    arrival_s: float
    hold_s: float
    max_age_s: float | None = None
    sharing: tuple[str, ...] = ()
    """Other devices at the same spot, which this one waypoint serves too."""

    @property
    def members(self) -> list["Stop"]:
        """The same stop for each of its devices."""
        if not self.sharing:
            return [self]
        return [replace(self, id=name, sharing=()) for name in (self.id, *self.sharing)]


@dataclass(frozen=True)
class Route:
    vehicle: str
    cycle_s: float
    stops: tuple[Stop, ...]
    """Begins with the server, which may recur. The return to the first stop is left out."""

    @property
    def flown(self) -> tuple[Stop, ...]:
        """The stops as flown: the server comes last, so that the last lap delivers its data."""
        return (*self.stops[1:], self.stops[0])

    @property
    def loops(self) -> int:
        return sum(stop.kind == "server" for stop in self.stops)

    @property
    def closed_loops(self) -> list[tuple[Stop, ...]]:
        """Each from the server to the server."""
        stops = (*self.stops, self.stops[0])
        ends = [index for index, stop in enumerate(stops) if stop.kind == "server"]
        return [stops[start : end + 1] for start, end in pairwise(ends)]

    @property
    def device_stops(self) -> list[Stop]:
        return [stop for stop in self.stops if stop.kind == "device"]

    @property
    def devices(self) -> list[Stop]:
        return [member for stop in self.device_stops for member in stop.members]


@dataclass(frozen=True)
class Plan:
    algorithm: str
    mai_s: float
    lower_bound_s: float
    proven_optimal: bool
    flight: FlightSettings
    routes: tuple[Route, ...]
    single_loop_mai_s: float | None = None
    """The best that was found without drop-offs."""

    @property
    def server(self) -> Position:
        return self.routes[0].stops[0].position

    @property
    def devices(self) -> list[Stop]:
        return [stop for route in self.routes for stop in route.devices]

    def place_of(self, name: str) -> Position | None:
        return self._places.get(name)

    @cached_property
    def _places(self) -> dict[str, Position]:
        return {self.routes[0].stops[0].id: self.server} | {s.id: s.position for s in self.devices}

    @cached_property
    def lost_s(self) -> float:
        """What a leg takes on average beyond cruising its length: braking and speeding up."""
        lost_s = [
            route.cycle_s / len(route.stops)
            - stop.position.distance_m(after.position) / self.flight.speed_mps
            - stop.hold_s
            for route in self.routes
            for stop, after in zip(route.stops, route.flown, strict=True)
        ]
        return max(0.0, sum(lost_s) / len(lost_s))

    def leg_s(self, start: Position, stop: Stop) -> float:
        """An estimate for any leg, up to the end of its hold."""
        return start.distance_m(stop.position) / self.flight.speed_mps + self.lost_s + stop.hold_s

    @cached_property
    def id(self) -> str:
        """Equal for plans that are flown alike, however they were found."""
        flown = [
            (
                route.vehicle,
                stop.kind,
                stop.id,
                stop.sharing,
                str(stop.position),
                float(stop.hold_s),
            )
            for route in self.routes
            for stop in route.stops
        ]
        return hashlib.sha256(repr((self.flight, flown)).encode()).hexdigest()[:8]

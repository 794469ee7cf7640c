"""A plan: one route for each vehicle, each a cycle of stops."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Literal

from aoi_planner.patrol.flight_time import End, climb_s, descent_s, flight_times_s
from aoi_planner.patrol.geodesy import Position
from aoi_planner.patrol.settings import FlightSettings
from aoi_planner.patrol.zones import Zone

OTHER_ITEMS = 4
"""Of a mission, beside its stops: takeoff, speed, jump and return."""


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
    landing_s: float = 0.0
    """If the drone lands here after the hold: the descent, the battery swap and the climb."""

    @property
    def members(self) -> list["Stop"]:
        """The same stop for each of its devices."""
        if not self.sharing:
            return [self]
        return [replace(self, id=name, sharing=()) for name in (self.id, *self.sharing)]

    @property
    def end(self) -> End:
        return End.VIA if self.kind == "via" else End.of(self.hold_s)


def via(position: Position) -> Stop:
    return Stop("via", "", position, 0.0, 0.0)


@dataclass(frozen=True)
class Join:
    index: int
    """The stop at which the drone enters the cycle."""
    lead_in: tuple[Stop, ...] = ()
    """What it flies first, once."""

    def first_lap(self, cycle: Sequence[Stop]) -> list[Stop]:
        return [*self.lead_in, *cycle[self.index :]]

    def laps_behind(self, stops: int) -> float:
        """How much of a lap of this many stops it leaves out. A lead-in comes on top."""
        return (self.index - sum(stop.kind != "via" for stop in self.lead_in)) / stops


@dataclass(frozen=True)
class Route:
    vehicle: str
    cycle_s: float
    """Its landings included. Where a battery lasts several cycles, this is one with a landing."""
    stops: tuple[Stop, ...]
    """Begins with the server, which may recur. The return to the first stop is left out."""
    altitude_m: float | None = None
    """Its own layer, if not the plan's."""
    keep_out: tuple[Zone, ...] = ()
    """Where other drones climb and descend."""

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

    @cached_property
    def sorties(self) -> list["Route"]:
        """What is flown between two landings, each as a cycle of its own."""
        starts = [k for k, stop in enumerate(self.stops) if stop.landing_s or k == 0]
        sorties = []
        for start, end in pairwise([*starts, len(self.stops)]):
            first, *rest = self.stops[start:end]
            began_s = first.arrival_s + first.landing_s
            stops = [replace(stop, arrival_s=stop.arrival_s - began_s) for stop in rest]
            ended_s = self.stops[end].arrival_s if end < len(self.stops) else self.cycle_s
            server = replace(first, arrival_s=0.0, landing_s=0.0)
            sorties.append(replace(self, cycle_s=ended_s - began_s, stops=(server, *stops)))
        return sorties


def mai_of(routes: Iterable[Route]) -> float:
    return max((stop.max_age_s or 0.0 for route in routes for stop in route.stops), default=0.0)


def mission_items(route: Route) -> int:
    """Of its longest sortie."""
    return max(len(sortie.stops) for sortie in route.sorties) + OTHER_ITEMS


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
    zones: tuple[Zone, ...] = ()
    origin: Position | None = None
    """The server, if the first route has a point of its own beside it."""
    unserved: dict[str, str] = field(default_factory=dict, hash=False)
    """The reason for each device that is left out."""
    spare: tuple[str, ...] = ()
    """The drones that stay on the ground."""
    waited_s: dict[str, float] = field(default_factory=dict, compare=False)
    """For a drone that takes devices over: how long ago each was last visited."""
    spare_routes: tuple[Route, ...] = ()
    """Only the pad and the layer of each spare drone, for one that still has to land."""
    warnings: tuple[str, ...] = ()
    unserved_at: dict[str, Position] = field(default_factory=dict, hash=False)
    """Where the devices that are left out are, to show them."""

    @property
    def server(self) -> Position:
        return self.origin or self.routes[0].stops[0].position

    @property
    def devices(self) -> list[Stop]:
        return [stop for route in self.routes for stop in route.devices]

    @property
    def device_positions(self) -> dict[str, Position]:
        """Where each device is, whether it is served or left out."""
        return {stop.id: stop.position for stop in self.devices} | self.unserved_at

    def place_of(self, name: str) -> Position | None:
        return self._places.get(name)

    def flight_of(self, route: Route) -> FlightSettings:
        return replace(self.flight, altitude_m=route.altitude_m or self.flight.altitude_m)

    def airborne_s(self, route: Route, cycles: int = 1) -> list[float]:
        """From arming to disarming, for each sortie."""
        flight = self.flight_of(route)
        return [climb_s(flight) + cycles * s.cycle_s + descent_s(flight) for s in route.sorties]

    def cycles_per_battery(self, route: Route) -> int | None:
        """None without an endurance. A route of several sorties flies each of them once."""
        if not self.flight.endurance_s:
            return None
        spare_s = self.flight.endurance_s - self.airborne_s(route, 0)[0]
        fitting = int(spare_s / max(route.sorties[0].cycle_s, 1e-3) + 1e-9)
        return max(1, fitting) if len(route.sorties) == 1 else 1

    def of_vehicle(self, name: str) -> "Plan":
        """What one drone needs. It is the same for as long as that drone's own route is."""
        routes = [route for route in self.routes if route.vehicle == name]
        idle = Route(name, 0.0, (replace(self.routes[0].stops[0], position=self.server),))
        own = next((r for r in (*routes, *self.spare_routes) if r.vehicle == name), idle)
        return Plan(
            self.algorithm,
            mai_of(routes) or self.mai_s,
            0.0,
            False,
            self.flight_of(own),
            (own,),
            zones=self.zones,
            origin=self.server,
            spare=() if own.devices else (name,),
        )

    def leg_s(self, start: Position, stop: Stop) -> float:
        """Any straight leg, up to the end of its hold."""
        distance_m = start.distance_m(stop.position)
        return float(flight_times_s(distance_m, self.flight, stop.end, stop.end)) + stop.hold_s

    @cached_property
    def id(self) -> str:
        """Equal for plans that are flown alike, however they were found."""
        flown = [
            (
                route.vehicle,
                float(route.altitude_m or self.flight.altitude_m),
                stop.id,
                stop.sharing,
                str(stop.position),
                float(stop.hold_s),
                stop.landing_s > 0,
            )
            for route in self.routes
            for stop in route.stops
        ]
        zones = [(*map(str, z.points), float(z.radius_m), z.inclusion) for z in self.zones]
        return hashlib.sha256(repr((self.flight, flown, zones)).encode()).hexdigest()[:8]

    @cached_property
    def _places(self) -> dict[str, Position]:
        return {stop.id: stop.position for stop in (self.routes[0].stops[0], *self.devices)}


def timed(route: Route, flight: FlightSettings) -> Route:
    """The same stops, with the times of straight legs between them."""
    stops, clock_s = [], 0.0
    for stop, after in zip(route.stops, route.flown, strict=True):
        stops.append(replace(stop, arrival_s=clock_s))
        distance_m = stop.position.distance_m(after.position)
        clock_s += stop.hold_s + stop.landing_s
        clock_s += float(flight_times_s(distance_m, flight, stop.end, after.end))
    return replace(route, cycle_s=clock_s, stops=tuple(stops))

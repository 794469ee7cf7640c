"""Turns a site into what the solvers work on: numbered nodes and a matrix of travel times.

A device cannot be served if it is beyond the operating radius, in a zone or its margin, cut off by
zones, or out of reach of one battery. Such a device raises `InputError`, unless `skip_unreachable`
is set and others remain. Then it is left out, and its reason is kept.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from aoi_planner.core.arrays import Floats
from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position
from aoi_planner.core.options import option
from aoi_planner.model.device import SERVER_ID, Device
from aoi_planner.model.flight_time import climb_s, descent_s
from aoi_planner.model.ground import Terrain
from aoi_planner.model.plan import Plan
from aoi_planner.model.route import Route, mai_of
from aoi_planner.model.settings import FlightSettings
from aoi_planner.model.site import Site, beyond_radius
from aoi_planner.model.stop import Stop, device_stop
from aoi_planner.model.zones import Fence
from aoi_planner.planning.airspace.visibility_graph import Airspace, airspace
from aoi_planner.planning.fleet.vehicle_slots import VehicleSlot
from aoi_planner.planning.ranges.reach import disc_radius_m, open_point, with_its_range
from aoi_planner.planning.settings import PlanSettings
from aoi_planner.planning.terrain.legs import TerrainLegs, terrain_legs
from aoi_planner.planning.terrain.times import DirectedTimes
from aoi_planner.routing.size_limits import check_size

_FAR = 0.7  # A device is far if its round trip takes this share of the endurance.
_NAMED = 10  # The most devices that an error message names.


class Problem:
    """Holds the stops to serve, whose indices are the nodes, and the times between them.

    Node 0 is the server. Devices at one position are one node, with the longest of their holds.
    With ranges, a node's stop is some point from which it can be served, usually over its devices.
    """

    def __init__(
        self,
        site: Site,
        settings: PlanSettings,
        lowest: VehicleSlot,
        terrain: Terrain | None = None,
    ) -> None:
        """The reach of one battery is judged for `lowest`, the vehicle that climbs least."""
        self.site, self.settings = site, settings
        self.terrain = terrain
        self.is_in_a_fleet = bool(lowest.thickness_m) or lowest.pad != site.server
        self.zones = (*site.zones, *(terrain.hazards if terrain else ()))
        """The site's zones, and those that stand for ground that cannot be flown over."""
        self.space = airspace(site.server, settings.flight, self.zones)
        self.legs = self.legs_of(lowest, self.space) if terrain else None
        # The airspace is shared with equal zones, whose remarks may be others.
        self._fence = Fence(self.zones, site.server)
        self.unserved: dict[str, str] = {}
        """The reason for each device that is left out."""
        if not site.devices:
            raise InputError("there are no devices to visit")
        if reason := self._fence.too_near(site.server, settings.margin_m):
            raise InputError(f"the server is {reason}{self._boundary_advice()}")
        # Sorted, so that the plan does not depend on the order in which devices were heard.
        spots: dict[str, list[Device]] = {}
        for device in sorted(site.all_devices, key=lambda device: device.id):
            spots.setdefault(str(device.position), []).append(device)
        check_size(settings.algorithm, len(spots), settings.time_limit_s or None)
        server = Stop("server", SERVER_ID, site.server, 0.0, self._hold_s([site.server_device]))
        stops = [
            device_stop([device.id for device in spot], spot[0].position, self._hold_s(spot))
            for spot in spots.values()
        ]
        self.server = with_its_range(site.server_device, site, settings)
        """The server with its range and its hold."""
        heard = [
            tuple(with_its_range(it, site, settings) for it in spot) for spot in spots.values()
        ]
        self.uses_ranges = any(it.range_m for spot in ([self.server], *heard) for it in spot)
        if self.uses_ranges:
            stops = [
                self._within_range(replace(stop, devices=spot))
                for stop, spot in zip(stops, heard, strict=True)
            ]
        if self.legs:
            band = self.legs.band
            server, *stops = (
                replace(it, altitude_m=band.height_m(it.position)) for it in (server, *stops)
            )
        self.stops = [
            server,
            *self._served(replace(server, position=lowest.pad), stops, lowest.flight),
        ]
        self.nodes = {
            member.id: node for node, stop in enumerate(self.stops) for member in stop.members
        }
        """The node of each device that is served, and of the server, by id."""

    def legs_of(self, slot: VehicleSlot, space: Airspace) -> TerrainLegs:
        """Return the legs over the terrain in this vehicle's layer."""
        assert self.terrain is not None
        return terrain_legs(space, self.terrain.ground, slot.flight, slot.thickness_m)

    def stop_of(self, slot: VehicleSlot, node: int) -> Stop:
        """Return a node's stop for this vehicle: at its own pad, and at its layer's height."""
        stop = self.stops[node] if node else replace(self.stops[0], position=slot.pad)
        if self.terrain is None:
            return stop
        return replace(stop, altitude_m=self.legs_of(slot, self.space).band.height_m(stop.position))

    def plan_of(self, routes: Sequence[Route]) -> Plan:
        """Return the plan with these routes. It has no lower bound yet."""
        return Plan(
            self.settings.algorithm,
            mai_of(routes),
            0.0,
            False,
            self.settings.flight,
            tuple(routes),
            zones=self.site.zones,
            origin=self.site.server,
            unserved=self.unserved,
            unserved_at=self.unserved_at,
            terrain=self.terrain,
        )

    @property
    def unserved_at(self) -> dict[str, Position]:
        return {name: self.site.devices[name] for name in self.unserved}

    @cached_property
    def times(self) -> Floats:
        """The matrix of travel times in seconds, with half of the hold at each end of a leg.

        That keeps the matrix symmetric, and the sum over any loop is still its true time. Over
        terrain, it has the lesser time of each leg's two directions.
        """
        if self.directed:
            return self.directed.symmetric
        halves_s = np.array([stop.hold_s for stop in self.stops]) / 2
        times = self.space.times_s([stop.position for stop in self.stops])
        times += halves_s
        times += halves_s[:, None]
        np.fill_diagonal(times, 0.0)
        return times

    @cached_property
    def directed(self) -> DirectedTimes | None:
        """The times in each direction, if there is terrain."""
        if self.legs is None:
            return None
        level_s = self.space.times_s([stop.position for stop in self.stops])
        return DirectedTimes(self.stops, self.legs, level_s, self.settings.flight)

    @cached_property
    def credits_s(self) -> Floats:
        """For each node, half of the time by which its hold is longer than the server's.

        A visit counts when its hold ends, but the matrix splits each hold in two. So the data of a
        loop's first device is carried for this much less time than the matrix shows.
        """
        holds_s = np.array([stop.hold_s for stop in self.stops])
        credits_s: Floats = (holds_s - holds_s[0]) / 2
        return credits_s

    def _within_range(self, stop: Stop) -> Stop:
        """Return the stop, moved within its range if zones or the battery keep it from its spot."""
        flight, server, centre = self.settings.flight, self.site.server, stop.position
        if beyond_radius(server, centre, self.settings.operating_radius_m):
            return stop
        apart_m, radius_m = server.distance_m(centre), disc_radius_m(stop.devices, flight)
        vertical_s = climb_s(flight) + descent_s(flight)
        if 0 < _FAR * flight.endurance_s < 2 * apart_m / flight.speed_mps + vertical_s:
            stop = replace(stop, position=centre.towards(server, min(1, radius_m / (apart_m or 1))))
        is_shut_in = self.space.vias(server, stop.position) is None
        if is_shut_in or self._fence.too_near(stop.position, flight.margin_m):
            return replace(
                stop, position=open_point(stop.devices, server, self.space, flight) or centre
            )
        return stop

    def _barrier(self, stop: Stop) -> str:
        """Return what cuts a stop off. A void or a cliff on the straight line to it is named."""
        hazards = Fence(self.terrain.hazards if self.terrain else (), self.site.server)
        hazard = hazards.broken_by(self.site.server, stop.position)
        return f"the terrain, as by {hazard.name!r}" if hazard else "the zones and their margin"

    def _boundary_advice(self) -> str:
        """Return how to mark a keep-in area, if a zone around the server may be meant as one."""
        zone = self._fence.broken_by(self.site.server, self.site.server)
        if zone is None or zone.inclusion or zone.remark or zone not in self.site.zones:
            return ""
        return (
            f": if that is the area to stay inside, pass its file as {option('boundary_file')}, "
            'or give it the property "boundary": true'
        )

    def _hold_s(self, devices: Sequence[Device]) -> float:
        """Return the hold of a stop that serves these devices, which is the longest of theirs."""
        for device in devices:
            if device.hold_s is not None and not 0 <= device.hold_s <= 86_400:
                raise InputError(f"the hold of {device.id!r} must be a number of seconds from 0")
        usual_s = self.settings.hold_s
        return float(max(usual_s if it.hold_s is None else it.hold_s for it in devices))

    def _served(self, server: Stop, stops: Sequence[Stop], flight: FlightSettings) -> list[Stop]:
        """Return the stops that can be served, and note in `unserved` why the others cannot."""
        settings, reasons = self.settings, {}
        for stop in stops:
            reason = beyond_radius(self.site.server, stop.position, settings.operating_radius_m)
            if reason := reason or self._fence.too_near(stop.position, settings.margin_m):
                reasons[stop] = reason
        near = [stop for stop in stops if stop not in reasons]
        ways_s = self.space.times_from_s(server.position, [stop.position for stop in near])
        for stop, way_s in zip(near, ways_s, strict=True):
            if self.legs and flight.endurance_s and way_s < math.inf:
                way_s = sum(self.legs.times_s(server, stop)) / 2
            holds_s = sum(max(it.hold_s, settings.wait_s) for it in (stop, server))
            needed_s = climb_s(flight) + 2 * way_s + holds_s + descent_s(flight)
            if way_s == math.inf:
                reasons[stop] = f"cut off from the server by {self._barrier(stop)}"
            elif 0 < flight.endurance_s < needed_s:
                cause = "held too long" if stop.hold_s > 2 * way_s else "too far"
                reasons[stop] = (
                    f"{cause} for one battery: it needs an endurance of {math.ceil(needed_s)} s"
                )
        self.unserved = {m.id: why for stop, why in reasons.items() for m in stop.members}
        if self.unserved and (not settings.skip_unreachable or len(reasons) == len(stops)):
            raise InputError(_refusal(self.unserved, len(reasons) < len(stops)))
        return [stop for stop in stops if stop not in reasons]


def _refusal(unserved: dict[str, str], some_are_left: bool) -> str:
    """Return the error message that names the unserved devices and says what to do."""
    named = [f"device {name!r} is {why}" for name, why in list(unserved.items())[:_NAMED]]
    if len(unserved) > _NAMED:
        named.append(f"{len(unserved) - _NAMED} more cannot be served")
    if any("operating radius" in why for why in unserved.values()):
        named.append(f"check the positions, or raise {option('operating_radius_m')}")
    if some_are_left:
        named.append(f"{option('skip_unreachable', True)} plans for the rest")
    return "; ".join(named)

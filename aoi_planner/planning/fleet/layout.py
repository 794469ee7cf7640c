"""Lays a fleet out on a site: which vehicles fly, in which slots, and among which zones.

All of that depends on how many vehicles get a layer. A higher layer may have to obey a zone that
the lower ones pass beneath, and over terrain each layer takes room from the others.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from aoi_planner.core.geodesy import Position
from aoi_planner.model.ground import Terrain
from aoi_planner.model.plan import Plan
from aoi_planner.model.separation import Layer, Separation
from aoi_planner.model.site import Site
from aoi_planner.planning.airspace.selection import Selection, select_zones
from aoi_planner.planning.fleet.separation import (
    inner_radius_m,
    layer_radius_m,
    pad_circles,
    sector_outline,
)
from aoi_planner.planning.fleet.vehicle_slots import VehicleSlot, layers_that_fit, vehicle_slots
from aoi_planner.planning.settings import PlanSettings
from aoi_planner.planning.surroundings import Surroundings
from aoi_planner.planning.terrain.grid import for_a_fleet


@dataclass(frozen=True, eq=False)
class Fleet:
    """Holds a site and all vehicles that it has. `make_plan` explains the fields."""

    site: Site
    settings: PlanSettings
    most_items: Mapping[str, int | None]
    aloft: Collection[str]
    pads: Sequence[Position]
    held: Separation | None
    terrain: Terrain | None
    """The terrain as a lone vehicle has it."""
    zone_radius_m: float
    """How far from the server the zones are looked at."""

    @cached_property
    def available(self) -> int:
        """The number of vehicles that can fly, and that there is a layer for."""
        items = list(self.most_items.values())[: layers_that_fit(self.site, self.settings)]
        return max(1, sum(map(bool, items)))

    @property
    def is_free(self) -> bool:
        """Whether the separation may be chosen anew. A vehicle that cannot fly may be anywhere."""
        return self.held is None and len(self.most_items) > 1 and all(self.most_items.values())

    def separation_for(self, count: int) -> Separation:
        """Return the separation by layers alone that suits a fleet of so many flying vehicles."""
        if not self.is_free:
            return self.held or Separation()
        if self.terrain or self.selection(count).obeyed != self.selection(None).obeyed:
            return Separation(count)
        return Separation()

    def selection(self, layers: int | None) -> Selection:
        """Return the zones that apply if so many vehicles have a layer, or else all."""
        layers = layers or len(self.most_items)
        return select_zones(self.site, self.settings, layers, self.terrain, self.zone_radius_m)

    def slots(self, layers: int | None) -> list[VehicleSlot]:
        """Return the slots of so many of the first vehicles, or else of all, as far as they fit."""
        slots = vehicle_slots(list(self.most_items)[:layers], self.site, self.settings, self.pads)
        return [slot._replace(most_items=self.most_items[slot.vehicle] or 0) for slot in slots]

    def has_slots_of(self, plan: Plan) -> bool:
        """Return whether each vehicle that is in the plan still has its pad and its layer."""
        now = {slot.vehicle: slot for slot in self.slots(plan.separation.layers)}
        return self.held in (None, plan.separation) and all(
            (route.pad, plan.flight_of(route).altitude_m) == (slot.pad, slot.flight.altitude_m)
            for route in (*plan.routes, *plan.spare_routes)
            if (slot := now.get(route.vehicle))
        )


class FleetLayout:
    """Gives the surroundings of each vehicle, if the first `count` that can fly do so."""

    def __init__(self, fleet: Fleet, separation: Separation, count: int) -> None:
        site, settings, terrain = fleet.site, fleet.settings, fleet.terrain
        self.separation, self._settings = separation, settings
        self.slots = fleet.slots(separation.layers)
        """The slot of each vehicle that has a layer."""
        self.flying = [slot for slot in self.slots if slot.most_items][:count]
        self.flying = self.flying or [self.slots[0]._replace(most_items=settings.max_items)]
        self._in_the_way = [
            slot
            for slot in self.slots
            if slot in self.flying or slot.vehicle in fleet.aloft or not slot.most_items
        ]
        self.inner_m = inner_radius_m(self.slots, settings)
        self._radius_m = (
            layer_radius_m(self.slots, settings) if separation.sectors_deg else math.inf
        )
        zones = fleet.selection(separation.layers).obeyed
        self.lone = self.common = Surroundings(site.server, settings.flight, zones, terrain)
        """The surroundings of a vehicle that has the site to itself, and those that all share."""
        if terrain and self.slots[1:]:
            band_m = settings.ceiling_m - self.slots[-1].flight.altitude_m
            shared = for_a_fleet(terrain, band_m, self._radius_m, self.lone.flight.margin_m)
            self.common = replace(self.lone, terrain=shared)

    def around(self, slot: VehicleSlot) -> Surroundings:
        """Return the surroundings of the vehicle in this slot."""
        settings, common = self._settings, self.common
        around = replace(common, pads=pad_circles(slot, self._in_the_way, settings))
        if common.terrain is None or not self.slots[1:]:
            return around
        place = [other.vehicle for other in self.slots].index(slot.vehicle)
        thickness_m = settings.layer_m if self.slots[place + 1 :] else math.inf
        layer = Layer(slot.flight.altitude_m - settings.altitude_m, thickness_m, self._radius_m)
        sector = tuple(
            sector_outline(slot, sector_deg, self.inner_m, common.terrain.ground, settings)
            for sector_deg in self.separation.sectors_deg[place : place + 1]
        )
        return replace(around, layer=layer, sector=sector)

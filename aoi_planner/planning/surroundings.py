"""Holds all that shapes one vehicle's paths: the zones, the ground and the other vehicles.

The rest of planning asks these surroundings for legs, and need not know which of those there are.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

from aoi_planner.core.geodesy import Position
from aoi_planner.model.ground import Ground, Terrain
from aoi_planner.model.separation import Layer
from aoi_planner.model.settings import FlightSettings
from aoi_planner.model.stop import Stop
from aoi_planner.model.zones import Fence, Zone
from aoi_planner.planning.airspace.visibility_graph import Airspace, airspace
from aoi_planner.planning.legs import NO_WAY, Leg, Legs
from aoi_planner.planning.terrain.band import Band
from aoi_planner.planning.terrain.legs import TerrainLegs


@dataclass(frozen=True)
class Surroundings:
    """Describes where one vehicle may fly. The defaults are for a lone one on level ground."""

    server: Position
    flight: FlightSettings
    """The settings with the height of the lowest layer, so that all vehicles share cached paths."""
    zones: tuple[Zone, ...] = ()
    terrain: Terrain | None = None
    layer: Layer = field(default_factory=Layer)
    sector: tuple[Zone, ...] = ()
    """The outline of the vehicle's sector, if it has one."""
    pads: tuple[Zone, ...] = ()
    """The circles around the pads of higher vehicles."""

    @cached_property
    def all_zones(self) -> tuple[Zone, ...]:
        """The zones, and those that stand for ground that cannot be flown over."""
        return (*self.zones, *(self.terrain.hazards if self.terrain else ()))

    @cached_property
    def space(self) -> Airspace:
        """The airspace outside the zones and the other vehicles' pads, and within the sector."""
        return airspace(self.server, self.flight, self.all_zones, (*self.sector, *self.pads))

    @cached_property
    def legs(self) -> Legs:
        return self._legs_in(self.space)

    def is_in_sector(self, position: Position) -> bool:
        """Return whether the position is in the vehicle's sector, or it has none."""
        return self._sector_fence.broken_by(position, position) is None

    def leg(self, start: Stop, end: Stop) -> Leg:
        """Return the leg between two stops. It crosses a pad only if there is no other way."""
        if not (self.is_in_sector(start.position) and self.is_in_sector(end.position)):
            return NO_WAY
        leg = self.legs.between(start, end)
        if leg.time_s == NO_WAY.time_s and self.pads:
            over_the_pads = airspace(self.server, self.flight, self.all_zones, self.sector)
            return self._legs_in(over_the_pads).between(start, end)
        return leg

    @cached_property
    def _sector_fence(self) -> Fence:
        return Fence(self.sector, self.server)

    def _legs_in(self, space: Airspace) -> Legs:
        return _legs(space, self.flight, self.terrain and self.terrain.ground, self.layer)


@lru_cache(maxsize=64)
def _legs(space: Airspace, flight: FlightSettings, ground: Ground | None, layer: Layer) -> Legs:
    """Return the legs for these surroundings. They are cached, so that a replan reuses them."""
    if ground is None:
        return Legs(space, flight)
    raised = replace(flight, altitude_m=flight.altitude_m + layer.raised_m)
    return TerrainLegs(space, flight, Band(ground, raised, layer))

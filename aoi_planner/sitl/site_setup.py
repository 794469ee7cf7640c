"""Works out what a simulator has to know about a site: its extent, its ground and its heights."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aoi_planner.core.arrays import Floats
from aoi_planner.core.geodesy import Position
from aoi_planner.model.ground import Ground, Terrain
from aoi_planner.model.site import Site
from aoi_planner.planning.settings import PlanSettings
from aoi_planner.planning.terrain.grid import survey

_SPARE_M = 10.0  # A plan's coarse grid, and a pad beside the server, may be this much off.
_MOST_NODES = 160_000
_LEAST_CELL_M = 2.0
_ROOM_M = 500.0  # The ground reaches this far beyond the planner's grid, for a device that moves.


@dataclass(frozen=True)
class SiteSetup:
    """Holds the site, with the planner's grid of its ground if it has a terrain model."""

    site: Site
    settings: PlanSettings
    terrain: Terrain | None = None

    @classmethod
    def of(cls, site: Site, settings: PlanSettings) -> "SiteSetup":
        """Return the setup of the site, or raise `InputError` if its terrain cannot be used."""
        return cls(site, settings, survey(site, settings) if site.terrain else None)

    @property
    def places(self) -> Sequence[Position]:
        """The server, and the devices that are within the operating radius."""
        return self.site.places_within(self.settings.operating_radius_m)

    @property
    def elevation_m(self) -> float | None:
        """How high the server stands above the sea, if that is known."""
        return self.terrain.above_the_sea_m if self.terrain else self.site.server_elevation_m

    @property
    def return_altitude_m(self) -> float | None:
        """The most that a plan on this ground asks for as the height of the autopilot's return.

        So it holds for every replan too. It is None on level ground, where any height will do.
        """
        if self.terrain is None:
            return None
        return math.ceil(self.terrain.ground.relief_m[1] + self.settings.altitude_m + _SPARE_M)

    def surface(self) -> Ground | None:
        """Return the ground itself above that at the server, without the planner's margin."""
        if self.terrain is None or self.site.terrain is None:
            return None
        grid, server = self.terrain.ground, self.site.server
        low_m = np.array(grid.corner_m) - _ROOM_M
        size_m = grid.size_m + 2 * _ROOM_M
        finest_m = max(_LEAST_CELL_M, self.site.terrain.cell_m(server) / 2)
        cell_m = max(finest_m, math.sqrt(size_m.prod() / _MOST_NODES))
        # One node is at the server, so that the ground there is exact.
        axes = [
            cell_m * np.arange(math.floor(first_m / cell_m), math.ceil((first_m + span_m) / cell_m))
            for first_m, span_m in zip(low_m, size_m, strict=True)
        ]
        nodes: Floats = np.column_stack([axis.ravel() for axis in np.meshgrid(*axes)])
        heights_m = self.site.terrain.around(server.all_moved(nodes))[0] - grid.elevation_m
        heights_m = heights_m.reshape(len(axes[1]), -1)
        corner_m = float(axes[0][0]), float(axes[1][0])
        return Ground("surface", server, grid.elevation_m, corner_m, cell_m, heights_m, heights_m)

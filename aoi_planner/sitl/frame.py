"""Says where the places of a site lie in a Gazebo world.

Gazebo's world is a plane that touches the Earth at its origin, and its receivers report true
heights above the sea. So what is level on Earth curves down in the world, by 8 m at 10 km.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from aoi_planner.core.arrays import Floats
from aoi_planner.core.geodesy import Position
from aoi_planner.model.ground import Ground
from aoi_planner.model.outlines import EARTH_RADIUS_M


@dataclass(frozen=True)
class WorldFrame:
    """Says where a world lies on Earth. Its x axis points east and its y axis north."""

    origin: Position
    ground_z_m: float
    """The height of the ground at the server, in the world's own coordinates."""
    surface: Ground | None = None
    """The ground above that at the server. Without it, the ground is a plane."""

    def points(self, positions: Sequence[Position], heights_m: Floats | None = None) -> Floats:
        """Return rows of x, y and z: on the ground, or at these heights above the server's."""
        offsets_m = self.origin.offsets_m(positions)
        z_m = np.full(len(positions), float(self.ground_z_m))
        if self.surface:
            z_m -= (offsets_m**2).sum(axis=1) / (2 * EARTH_RADIUS_M)
            if heights_m is None:
                ground_m = self.surface.at(self.surface.origin.offsets_m(positions))[0]
                heights_m = np.nan_to_num(ground_m)
        return np.column_stack([offsets_m, z_m if heights_m is None else z_m + heights_m])

    def point(self, position: Position) -> Floats:
        """Return the world's x, y and z of the ground at this position."""
        point: Floats = self.points([position])[0]
        return point

    def save(self, path: Path) -> None:
        """Write the frame to a `.npz` file, from which another process can `load` it."""
        parts = {"frame": np.array([self.origin.lat, self.origin.lon, self.ground_z_m])}
        if ground := self.surface:
            place = ground.origin.lat, ground.origin.lon, ground.elevation_m
            parts["grid"] = np.array([*place, *ground.corner_m, ground.cell_m])
            parts["heights_m"] = ground.high_m
        np.savez(path, **parts)  # type: ignore[arg-type]

    @classmethod
    def load(cls, path: Path) -> "WorldFrame":
        """Return the frame that `save` has written."""
        with np.load(path) as parts:
            surface = None
            if "grid" in parts:
                lat, lon, elevation_m, west_m, south_m, cell_m = parts["grid"].tolist()
                place, heights_m = Position(lat, lon), parts["heights_m"]
                surface = Ground(
                    "surface", place, elevation_m, (west_m, south_m), cell_m, heights_m, heights_m
                )
            lat, lon, ground_z_m = parts["frame"].tolist()
        return cls(Position(lat, lon), ground_z_m, surface)

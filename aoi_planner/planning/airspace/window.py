"""Defines the convex part of the map in which paths are looked for.

The work of finding paths grows with the cube of the number of corners, and most corners of a
national file are of no use to any route. So only those in a window around the places count. A path
that leaves the window has a least length, and if a shorter one was found within, that one is the
shortest of all. Otherwise the window has to grow.
"""

import math
from dataclasses import dataclass

import numpy as np

from aoi_planner.core.arrays import Flags, Floats

_TURNS = np.linspace(0, math.tau, 16, endpoint=False)
_NORMALS = np.column_stack([np.cos(_TURNS), np.sin(_TURNS)])


@dataclass(frozen=True, eq=False)
class Window:
    """Holds a polygon of 16 sides in fixed directions, by how far each side is from the origin."""

    offsets_m: Floats

    @classmethod
    def around(cls, points: Floats, room_m: float) -> "Window":
        """Return the smallest window that leaves this much room around each of the points."""
        return cls((points @ _NORMALS.T).max(axis=0) + room_m)

    def joined(self, other: "Window") -> "Window":
        """Return the smallest window that holds both."""
        return Window(np.maximum(self.offsets_m, other.offsets_m))

    def room_m(self, points: Floats) -> Floats:
        """Return how far each point is from the nearest side, which is negative outside."""
        room_m: Floats = (self.offsets_m - points @ _NORMALS.T).min(axis=1)
        return room_m

    def may_meet(self, starts: Floats, ends: Floats) -> Flags:
        """Return for each line whether it may enter the window."""
        beyond = [points @ _NORMALS.T > self.offsets_m for points in (starts, ends)]
        meets: Flags = ~(beyond[0] & beyond[1]).any(axis=1)
        return meets

    def least_outside_m(self, start: Floats, ends: Floats) -> Floats:
        """Return the least length of a path from `start` to each end that touches a side."""
        rooms = (self.offsets_m - start @ _NORMALS.T) * (self.offsets_m - ends @ _NORMALS.T)
        lengths_m: Floats = np.sqrt(((ends - start) ** 2).sum(axis=1) + 4 * rooms.min(axis=1))
        return lengths_m

"""Tells where a path comes into the range of each device, and where it leaves it.

A range is a circle on the ground, so heights play no part. The planner follows the planned path
with this, and the bridge the flown one.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from aoi_planner.core.geodesy import Position


class Crossing(NamedTuple):
    """Says that a straight step has crossed the edge of a device's range."""

    share: float
    """How far along the step that was, from 0 to 1."""
    is_leaving: bool
    name: str


class RangeWatch:
    """Follows one path, step by step."""

    def __init__(self, origin: Position) -> None:
        self._origin = origin
        self._place: complex | None = None
        self._inside: set[str] = set()
        self.watch({})

    def watch(self, circles: Mapping[str, tuple[Position, float]]) -> None:
        """Use these centres and radii from the next step on."""
        self._names = list(circles)
        self._centres = self._origin.offsets_m([at for at, _ in circles.values()]) @ (1, 1j)
        self._radii_m = np.array([radius_m for _, radius_m in circles.values()])

    def lose_track(self) -> list[Crossing]:
        """Leave all ranges, because it is unknown how the path goes on."""
        left, self._inside, self._place = self._inside, set(), None
        return [Crossing(0.0, True, name) for name in sorted(left)]

    def step_to(self, position: Position) -> list[Crossing]:
        """Go straight on to this position, and return the crossings in their order."""
        end = complex(*self._origin.east_north_m(position))
        start, self._place = end if self._place is None else self._place, end
        length_m = max(abs(end - start), 1e-9)
        offsets = (self._centres - start) * (
            (end - start).conjugate() / length_m if length_m > 1e-6 else 1
        )
        half_m = np.sqrt(np.maximum(0.0, self._radii_m**2 - offsets.imag**2))
        first, last = (offsets.real - half_m) / length_m, (offsets.real + half_m) / length_m
        touched = np.flatnonzero((half_m > 0) & (first <= 1) & (last >= 0)).tolist()
        gone = self._inside.difference(self._names[k] for k in touched)
        crossings = [Crossing(0.0, True, name) for name in gone]
        self._inside -= gone
        for k in touched:
            if (name := self._names[k]) not in self._inside:
                crossings.append(Crossing(max(0.0, float(first[k])), False, name))
                self._inside.add(name)
            if last[k] < 1:
                crossings.append(Crossing(float(last[k]), True, name))
                self._inside.remove(name)
        return sorted(crossings)

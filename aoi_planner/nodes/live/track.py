"""Keeps a vehicle's recent track in few points, by leaving out those on a straight line."""

import math
from collections import deque

from aoi_planner.core.geodesy import Position

_POINTS = 150
_STEP_M = 2.0  # A position is taken once it is this far from the last.
_STRAIGHT_M = 1.5  # A straight stretch ends where the track strays this far from its first heading.
_DEGREE_M = 111_000.0


class Track:
    """Holds the corners of the track, oldest first."""

    def __init__(self) -> None:
        self.points: deque[Position] = deque(maxlen=_POINTS)
        self._heading = 1 + 0j  # The direction in which the last stretch began.

    def add(self, position: Position) -> None:
        """Add the vehicle's newest position."""
        if self.points:
            if abs(step_m := _offset_m(self.points[-1], position)) < _STEP_M:
                return
            start = self.points[max(0, len(self.points) - 2)]
            is_in_line = abs((_offset_m(start, position) / self._heading).imag) < _STRAIGHT_M
            if len(self.points) > 1 and is_in_line and (step_m / self._heading).real > 0:
                self.points.pop()
            else:
                self._heading = step_m / abs(step_m)
        self.points.append(position)


def _offset_m(origin: Position, other: Position) -> complex:
    """Return roughly how far east and north the other position lies, quickly."""
    east = (other.lon - origin.lon) * math.cos(math.radians(origin.lat))
    return _DEGREE_M * complex(east, other.lat - origin.lat)

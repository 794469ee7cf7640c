"""Stores the simulated vehicle's fence, and tells whether a point is allowed.

As on PX4, a mission is checked point by point, so a leg between two allowed points may still cross
a no-fly zone. Two of PX4's faults are imitated too. It reads every polygon that follows a circle as
a row of single corners, and it drops a shape that home violates, although it accepts the upload.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from aoi_planner.core.geodesy import Position
from aoi_planner.mavlink.dialect import mav
from aoi_planner.sim.stored_item import StoredItem

_CIRCLES = (mav.MAV_CMD_NAV_FENCE_CIRCLE_INCLUSION, mav.MAV_CMD_NAV_FENCE_CIRCLE_EXCLUSION)
_INCLUSIONS = (
    mav.MAV_CMD_NAV_FENCE_CIRCLE_INCLUSION,
    mav.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_INCLUSION,
)


class _Shape(NamedTuple):
    """Holds a polygon by its corners, or a circle by its centre and its radius."""

    corners: list[complex]
    radius_m: float | None
    is_inclusion: bool

    def allows(self, place: complex) -> bool:
        if self.radius_m is None:
            inside = _encloses([corner - place for corner in self.corners])
        else:
            inside = abs(place - self.corners[0]) < self.radius_m
        return inside == self.is_inclusion


class Geofence:
    """Holds the fence items, each of which is a circle or one vertex of a polygon."""

    def __init__(self, origin: Position, must_allow: Callable[[], Sequence[complex]]) -> None:
        """`must_allow` gives the places that a shape has to allow in order to be loaded."""
        self.items: Sequence[StoredItem] = []
        self.mission_id = 0
        self._origin = origin
        self._must_allow = must_allow
        self._shapes: list[_Shape] = []

    def load(self, items: Sequence[StoredItem], mission_id: int, flagged: int | None) -> None:
        """Replace the fence. `flagged` is unused, and only there to match `Navigator.load`."""
        self.items, self.mission_id = items, mission_id
        places = self._must_allow()
        self._shapes = [shape for shape in self._read_shapes() if all(map(shape.allows, places))]

    def allows(self, place: complex) -> bool:
        """Return whether the place is inside all inclusion shapes and outside all others."""
        return all(shape.allows(place) for shape in self._shapes)

    def _read_shapes(self) -> Iterator[_Shape]:
        places = [item.place(self._origin) or 0j for item in self.items]
        seq, has_seen_a_circle = 0, False
        while seq < len(self.items):
            item = self.items[seq]
            is_circle = item.command in _CIRCLES
            has_seen_a_circle |= is_circle
            # The first parameter is a circle's radius, or the number of a polygon's vertices.
            size = 1 if has_seen_a_circle else max(1, int(item.params[0]))
            radius_m = item.params[0] if is_circle else None
            yield _Shape(places[seq : seq + size], radius_m, item.command in _INCLUSIONS)
            seq += size


def _encloses(corners: list[complex]) -> bool:
    """Return whether the polygon with these corners contains the point 0.

    It does if a ray from that point to the east crosses an odd number of edges.
    """
    crossings = sum(
        (a.imag > 0) != (b.imag > 0) and a.real - a.imag * (b - a).real / (b - a).imag > 0
        for a, b in pairwise([*corners, corners[0]])
    )
    return crossings % 2 == 1

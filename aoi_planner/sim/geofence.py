"""Stores the simulated vehicle's fence, and tells whether a point is allowed.

As on PX4, a mission is checked point by point, so a leg between two allowed points may still cross
a no-fly zone.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from aoi_planner.core.geodesy import Position
from aoi_planner.mavlink.dialect import mav
from aoi_planner.sim.stored_item import StoredItem

_CIRCLES = (mav.MAV_CMD_NAV_FENCE_CIRCLE_INCLUSION, mav.MAV_CMD_NAV_FENCE_CIRCLE_EXCLUSION)
_INCLUSIONS = (
    mav.MAV_CMD_NAV_FENCE_CIRCLE_INCLUSION,
    mav.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_INCLUSION,
)


class Geofence:
    """Holds the fence items, each of which is a circle or one vertex of a polygon."""

    def __init__(self, origin: Position) -> None:
        self.items: Sequence[StoredItem] = []
        self.mission_id = 0
        self._origin = origin
        self._places: list[complex] = []

    def load(self, items: Sequence[StoredItem], mission_id: int, flagged: int | None) -> None:
        """Replace the fence. `flagged` is unused, and only there to match `Navigator.load`."""
        self.items, self.mission_id = items, mission_id
        self._places = [item.place(self._origin) or 0j for item in items]

    def allows(self, place: complex) -> bool:
        """Return whether the place is inside all inclusion shapes and outside all others."""
        return all(inside == wanted for inside, wanted in self._test_shapes(place))

    def _test_shapes(self, place: complex) -> Iterator[tuple[bool, bool]]:
        """Yield for each shape whether the place is inside it, and whether it has to be."""
        seq = 0
        while seq < len(self.items):
            item = self.items[seq]
            # The first parameter is a circle's radius, or the number of a polygon's vertices.
            size = 1 if item.command in _CIRCLES else max(1, int(item.params[0]))
            if item.command in _CIRCLES:
                inside = abs(place - self._places[seq]) < item.params[0]
            else:
                inside = _encloses([corner - place for corner in self._places[seq : seq + size]])
            yield inside, item.command in _INCLUSIONS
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

"""Stores the rally points, and chooses the path of a return as PX4 does by RTL_TYPE."""

from collections.abc import Sequence

from aoi_planner.core.geodesy import Position
from aoi_planner.sim.navigator import Navigator
from aoi_planner.sim.stored_item import StoredItem

_PART_OF_HOME_M = 10.0  # PX4 ignores a rally point that is this near to home.
_ANY_BUT_HOME, _BACK_ALONG_THE_MISSION = 1, 2  # These are values of RTL_TYPE.


class RallyPoints:
    """Holds the places other than home at which a return may land."""

    def __init__(self, origin: Position) -> None:
        self.items: Sequence[StoredItem] = []
        self.mission_id = 0
        self._origin = origin

    def load(self, items: Sequence[StoredItem], mission_id: int, flagged: int | None) -> None:
        """Replace the points. `flagged` is unused, and only there to match `Navigator.load`."""
        self.items, self.mission_id = items, mission_id

    def return_path(
        self, rtl_type: float, here: complex, home: complex, navigator: Navigator
    ) -> list[complex]:
        """Return the places through which a return flies. It lands at the last."""
        if rtl_type == _BACK_ALONG_THE_MISSION:
            flown = zip(navigator.items[: navigator.seq], navigator.places, strict=False)
            return [*reversed([place for item, place in flown if item.has_position]), home]
        places = [item.place(self._origin) or 0j for item in self.items]
        places = [place for place in places if abs(place - home) > _PART_OF_HOME_M]
        if rtl_type != _ANY_BUT_HOME or not places:
            places.insert(0, home)
        return [min(places, key=lambda place: abs(place - here))]

"""Compares two sources of elevations at the same places, such as two rasters.

They may differ by a constant, because each has its own vertical datum. That cancels in a flight,
whose heights count from the takeoff. A difference in scale or in shape does not cancel, and means
that one of them is wrong.
"""

from typing import NamedTuple

import numpy as np

from aoi_planner.core.arrays import Flags, Floats
from aoi_planner.core.options import option
from aoi_planner.model.heights import FOOT_M, GEOID_M, looks_like_feet

_TOLERANCE_M = 25.0  # Trees, masts and the errors of a model or a receiver explain this much.
_OF_A_CELL = 0.3  # The ground within a cell explains this share of its width.
_WRONG_SHARE = 0.25  # The shapes differ if this share of the places is off by more.
_LEAST_RELIEF_M = 10.0  # The scale shows only where the two drift apart by more than this.
_ALIKE = 0.95  # With such a correlation, the two show the same hills.
_SAME_SCALE = (0.6, 1.6)


class ElevationSource(NamedTuple):
    """Holds the elevations that one source gives for the places."""

    name: str
    values_m: Floats
    if_feet: str = ""
    """What the user should do if its values are really feet. It is empty if nothing helps."""


def raster_source(name: str, values_m: Floats, is_assumed: bool) -> ElevationSource:
    """Return the source of a raster, whose unit may have been assumed."""
    advice = f"pass {option('terrain_unit', 'ft')}" if is_assumed else ""
    return ElevationSource(name, values_m, advice)


class Comparison:
    """Compares two sources, of which neither has an unknown value. `places` names the places."""

    def __init__(
        self, first: ElevationSource, second: ElevationSource, places: list[str], cell_m: float
    ) -> None:
        self._first, self._second, self._places, self._cell_m = first, second, places, cell_m
        self.differences_m = second.values_m - first.values_m
        """How much higher the second source has each place."""
        self._usual = int(np.argsort(self.differences_m)[(len(places) - 1) // 2])
        self.offset_m = float(self.differences_m[self._usual])
        """The median of the differences."""
        self._errors_m = abs(self.differences_m - self.offset_m)
        self.is_off: Flags = self._errors_m > _TOLERANCE_M + _OF_A_CELL * cell_m
        """Where they differ by more than the offset and the usual errors."""

    @property
    def wrong_unit(self) -> str | None:
        """The words for one source being in feet and the other in metres, or None.

        That shows in one of two ways. On hills, the differences vary far less once one source is
        converted. On level ground, only the ratio of the two medians shows it.
        """
        for feet, metres in ((self._first, self._second), (self._second, self._first)):
            spread_m = _spread(feet.values_m - metres.values_m)
            converted_spread_m = _spread(feet.values_m * FOOT_M - metres.values_m)
            shows_in_the_hills = spread_m > max(self._least_spread_m, 5 * converted_spread_m)
            value, elevation_m = (float(np.median(it.values_m)) for it in (feet, metres))
            shows_in_the_hills &= abs(value * FOOT_M - elevation_m) < GEOID_M
            shows_in_the_ratio = (
                looks_like_feet(value, elevation_m) and converted_spread_m < spread_m + 1
            )
            if shows_in_the_hills or (shows_in_the_ratio and self._correlation > -_ALIKE):
                k = int(abs(self.differences_m).argmax())
                remedy = f": {feet.if_feet}" if feet.if_feet else ""
                return f"{self.figures(k)}, so {feet.name} seems to be in feet{remedy}"
        return None

    @property
    def wrong_shape(self) -> str | None:
        """The words for the two having another scale or another shape, or None if they agree."""
        first_m, second_m = self._first.values_m, self._second.values_m
        what = "shape" if self.is_off.mean() >= _WRONG_SHARE else ""
        if _spread(self.differences_m) > self._least_spread_m and abs(self._correlation) > _ALIKE:
            scale = self._correlation * second_m.std() / first_m.std()
            what = what if _SAME_SCALE[0] < scale < _SAME_SCALE[1] else "scale"
        if not what:
            return None
        worst = int(self._errors_m.argmax())
        return f"they differ in {what}: {self.figures(worst)}, but {self.figures(self._usual)}"

    def figures(self, place: int) -> str:
        """Return both elevations of one place, in words."""
        first, second = self._first, self._second
        return (
            f"at {self._places[place]}, {first.name} has {first.values_m[place]:,.0f} m and "
            f"{second.name} has {second.values_m[place]:,.0f} m"
        )

    @property
    def _correlation(self) -> float:
        """How well one source follows the other, from -1 to 1. It is 0 if that cannot be told."""
        first_m, second_m = self._first.values_m, self._second.values_m
        can_be_told = len(first_m) > 3 and first_m.std() * second_m.std() > 0
        return float(np.corrcoef(first_m, second_m)[0, 1]) if can_be_told else 0.0

    @property
    def _least_spread_m(self) -> float:
        return _LEAST_RELIEF_M + _OF_A_CELL / 3 * self._cell_m


def _spread(values_m: Floats) -> float:
    """Return how far the values range. Of many, the extreme ones do not count."""
    ordered, left_out = np.sort(values_m), len(values_m) // 20
    return float(ordered[-1 - left_out] - ordered[left_out])

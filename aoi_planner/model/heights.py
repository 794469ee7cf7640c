"""Defines a zone's floor or ceiling, and converts it to a height above the server's ground.

A flight's heights count from the ground at home. A zone's may count from the ground below it, from
the sea, from the ellipsoid or from a pressure. Only the first can be compared without knowing how
high the server stands, and the last two only roughly, so the result is a range.
"""

from dataclasses import dataclass
from enum import Enum

FOOT_M = 0.3048
GEOID_M = 110.0  # The sea is nowhere farther than this from the WGS 84 ellipsoid.
# A flight level sinks and rises with the weather. These allow for 940 to 1085 hPa at sea level, and
# for air that is 55 degrees colder or warmer than the standard atmosphere.
_PRESSURE_M = 620.0
_TEMPERATURE_SHARE = 0.2
ELEVATION_ERROR_M = 15.0  # A receiver and a terrain model may differ by this much.


class Reference(Enum):
    """What a height counts from. Each value is the words for that."""

    GROUND = "above the ground"
    SEA = "above the sea"
    ELLIPSOID = "above the ellipsoid"
    PRESSURE = "of pressure altitude"
    UNKNOWN = "without a plain unit and reference"


@dataclass(frozen=True)
class Height:
    """Holds a height in metres, and what it counts from."""

    metres: float
    reference: Reference
    doubt: str = ""
    """What had to be guessed in reading it, if anything."""

    def __str__(self) -> str:
        if self.reference is Reference.UNKNOWN:
            return f"given {self.reference.value}"
        return f"{self.metres:.0f} m {self.reference.value}" + (
            f" ({self.doubt})" if self.doubt else ""
        )

    def range_m(
        self, elevation_m: float | None, relief_m: tuple[float, float] = (0.0, 0.0)
    ) -> tuple[float, float] | None:
        """Return the least and the most that this is above the ground.

        The server has this elevation, and the ground lies from `relief_m[0]` to `relief_m[1]`
        higher. The result is None if the reference is unknown, or takes an elevation that is not
        given.
        """
        if self.reference is Reference.GROUND:
            return self.metres, self.metres
        if elevation_m is None or self.reference is Reference.UNKNOWN:
            return None
        error_m = {
            Reference.SEA: 0.0,
            Reference.ELLIPSOID: GEOID_M,
            Reference.PRESSURE: _PRESSURE_M + _TEMPERATURE_SHARE * abs(self.metres),
        }[self.reference]
        above_m = self.metres - elevation_m
        return above_m - error_m - relief_m[1], above_m + error_m - relief_m[0]


def looks_like_feet(value: float, elevation_m: float) -> bool:
    """Return whether a value is this elevation in feet, and is farther from it than any datum."""
    is_alike = abs(value * FOOT_M - elevation_m) <= ELEVATION_ERROR_M + 0.05 * abs(elevation_m)
    return is_alike and abs(value - elevation_m) > GEOID_M

"""Holds what the vehicle's own fence and parameters allow, and how it returns home.

An autopilot checks only a mission's waypoints, and finds out about a leg when it breaches the fence
in flight. It also caps the speed without a word. So the gate checks each mission against these.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from aoi_planner.core.geodesy import Position
from aoi_planner.model.plan import Plan
from aoi_planner.model.zones import Zone

_UNLIMITED_M = 1e7


class Limit(NamedTuple):
    """The value of a limit, and the autopilot's parameter that sets it."""

    value: float
    parameter: str


@dataclass(frozen=True)
class ReturnRule:
    """Says how the autopilot's own return flies. The defaults are usual values."""

    speed_mps: float = 5.0
    height_m: float | None = None
    """The height above home to which it climbs. It is None until the vehicle has told it."""
    parameter: str = ""
    """The autopilot's parameter that sets that height."""
    near_m: float = 10.0
    """Within this distance of home, it climbs only as far as a cone over home."""
    cone_deg: float = 45.0
    """The half angle of that cone. With 0, it climbs fully even from straight above home."""

    def height_from_m(self, distance_m: float) -> float:
        """Return the height above home to which it climbs from this far away, if it is lower."""
        height_m = self.height_m or 0.0
        if distance_m > self.near_m or self.cone_deg <= 0:
            return height_m
        return min(height_m, distance_m / math.tan(math.radians(min(self.cone_deg, 89.0))))


@dataclass(frozen=True)
class VehicleLimits:
    """Holds what a vehicle allows. A limit is None if it is switched off or not known."""

    top_speed_mps: Limit | None = None
    max_distance_m: Limit | None = None
    """How far from home it may fly."""
    max_height_m: Limit | None = None
    returns: ReturnRule = ReturnRule()
    fence_terminates: str = ""
    """If a breach of the fence stops the motors, this names the setting that makes it do so."""
    battery_failsafe_off: str = ""
    """If the vehicle flies on with a low battery, this names the setting that makes it do so."""
    zones: tuple[Zone, ...] = ()
    """The vehicle's fence."""

    @property
    def distance_limits(self) -> list[Limit]:
        """The limits on the distance and the height from home that are set."""
        return [limit for limit in (self.max_distance_m, self.max_height_m) if limit]

    def fence(self, home: Position | None) -> tuple[Zone, ...]:
        """Return the shapes of the vehicle's fence, with its greatest distance as a boundary."""
        reach = self.max_distance_m
        if not (home and reach and reach.value < _UNLIMITED_M):
            return self.zones
        return (*self.zones, Zone(reach.parameter, (home,), reach.value, inclusion=True))

    def warnings(self, plan: Plan) -> Iterator[str]:
        """Yield what the operator should know, although it does not stop the patrol."""
        speed_mps, cap = plan.flight.speed_mps, self.top_speed_mps
        if cap and cap.value < speed_mps - 1e-3:
            yield (
                f"the MAI assumes {speed_mps:g} m/s, but the vehicle flies at most {cap.value:g} "
                f"m/s ({cap.parameter}): ages will be up to {speed_mps / cap.value - 1:.0%} higher"
            )
        if self.battery_failsafe_off:
            yield (
                "the vehicle only warns of a low battery, and flies on "
                f"({self.battery_failsafe_off})"
            )

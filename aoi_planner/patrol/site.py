"""A server and its devices."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from aoi_planner.patrol.geodesy import Position
from aoi_planner.patrol.zones import Zone

SERVER_ID = "server"
_FAR_M = 50_000.0

Devices = Mapping[str, Position]


@dataclass(frozen=True)
class Site:
    server: Position
    devices: Devices
    holds_s: Mapping[str, float] = field(default_factory=dict)
    """Of the stops that have a hold of their own, by id."""
    zones: tuple[Zone, ...] = ()
    notes: tuple[str, ...] = field(default=(), compare=False)
    """What was skipped or guessed in reading it."""


def looks_swapped(near: Position, position: Position) -> bool:
    """Whether a position that is far away would be close with latitude and longitude exchanged."""
    if abs(position.lon) > 90:
        return False
    distance_m = near.distance_m(position)
    swapped_m = near.distance_m(Position(position.lon, position.lat))
    return distance_m > _FAR_M and swapped_m < min(_FAR_M, distance_m / 10)


def beyond_radius(server: Position, position: Position, radius_m: float) -> str | None:
    """Why the position is out of reach, or None if it is not."""
    distance_m = server.distance_m(position)
    if distance_m <= radius_m:
        return None
    swapped = " (its latitude and longitude look swapped)" * looks_swapped(server, position)
    far = f"{distance_m / 1000:.1f} km away{swapped}"
    return f"{far}, beyond the operating radius of {radius_m / 1000:g} km"

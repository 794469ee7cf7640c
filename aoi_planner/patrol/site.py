"""A server and its devices."""

from collections.abc import Mapping
from dataclasses import dataclass

from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.geodesy import Position

SERVER_ID = "server"

Devices = Mapping[str, Position]


@dataclass(frozen=True)
class Site:
    server: Position
    devices: Devices


def site_of(entries: Devices, server: Position | None, remedy: str) -> Site:
    """Split a file's entries into server and devices. `server` overrides the file's own."""
    server = server or entries.get(SERVER_ID)
    if server is None:
        raise InputError(f"no server: {remedy}, or list a position with the id {SERVER_ID!r}")
    return Site(server, {name: place for name, place in entries.items() if name != SERVER_ID})


def beyond_radius(server: Position, position: Position, radius_m: float) -> str | None:
    """Why the position is out of reach, or None if it is not."""
    distance_m = server.distance_m(position)
    if distance_m <= radius_m:
        return None
    return f"{distance_m / 1000:.1f} km away, beyond the operating radius of {radius_m / 1000:g} km"

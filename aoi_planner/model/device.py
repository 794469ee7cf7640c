"""Defines a device: an IoT node that has no network, and whose data a vehicle collects."""

from dataclasses import dataclass

from aoi_planner.core.geodesy import Position

SERVER_ID = "server"


@dataclass(frozen=True)
class Device:
    """Holds everything that is known about one device. The server is described in the same way."""

    id: str
    position: Position
    hold_s: float | None = None
    """How long a vehicle must stay to exchange data with it. None takes the `hold_s` setting."""
    elevation_m: float | None = None
    """Its elevation as its file gives it, which serves only to warn of hills."""

"""Defines what the page can ask for, and checks each request where it comes in."""

from dataclasses import dataclass
from typing import Any

from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position, wrapped_lon
from aoi_planner.model.device import SERVER_ID

_LONGEST_NAME = 200
VEHICLE_ACTIONS = ("start", "pause", "return_home", "check")


@dataclass(frozen=True)
class VehicleCommand:
    """Asks a drone's bridge for the service `vehicle/<action>`."""

    action: str
    vehicle: str


@dataclass(frozen=True)
class DeviceCommand:
    """Asks the planner to add, move or remove a device."""

    action: str
    device: str
    position: Position | None


Command = VehicleCommand | DeviceCommand


def parse_command(entry: Any) -> Command:
    """Return the command in a request's JSON, or raise `InputError`."""
    if not isinstance(entry, dict) or not isinstance(name := entry.get("name"), str):
        raise InputError("a command needs an action and a name")
    action = entry.get("action")
    if action in VEHICLE_ACTIONS:
        if action == "start" and entry.get("confirmed") is not True:
            raise InputError("a start has to be confirmed")
        return VehicleCommand(action, name)
    if action not in ("add", "move", "remove"):
        raise InputError("there is no such action")
    if action == "add" and not (name.strip() and name.isprintable() and len(name) <= _LONGEST_NAME):
        raise InputError(f"a device needs a name of up to {_LONGEST_NAME} printable characters")
    if name == SERVER_ID:
        raise InputError("that is the server's name")
    if action == "remove":
        return DeviceCommand(action, name, None)
    lat, lon = entry.get("lat", ""), entry.get("lon", "")
    if not all(type(degrees) in (int, float) and abs(degrees) < 1000 for degrees in (lat, lon)):
        raise InputError("a position needs a latitude and a longitude")
    return DeviceCommand(action, name, Position(lat, wrapped_lon(lon)))

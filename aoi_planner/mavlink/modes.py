"""Names the flight modes that matter to us. Each autopilot numbers its modes in its own way."""

from enum import Enum, auto
from typing import NamedTuple


class FlightMode(Enum):
    """Says what a flight mode does, whatever the autopilot calls it."""

    MISSION = auto()
    HOLD = auto()
    RETURN = auto()
    LAND = auto()
    OTHER = auto()


class ReportedMode(NamedTuple):
    """Holds the meaning of the `custom_mode` of a heartbeat."""

    kind: FlightMode
    name: str
    """What the autopilot calls it. Different modes have different names."""

"""Defines a fault that the gate finds in a mission, and what the gate knows of the vehicle."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from aoi_planner.core.geodesy import Position
from aoi_planner.flight.limits.vehicle_limits import VehicleLimits
from aoi_planner.model.settings import LimitSettings
from aoi_planner.model.stop import Stop
from aoi_planner.model.zones import Zone

# The subjects of the faults. Each is also the name of a line of the preflight check.
CAPACITY = "capacity"
HOME = "home"
GROUND = "ground"
CEILING = "ceiling"
ZONES = "zones"
FENCE = "fence"
RETURN = "return"
BATTERY = "battery"
MISSION = "mission"


class Fault(NamedTuple):
    """Says why a mission must not be flown."""

    subject: str
    text: str
    """It names the leg and the remedy."""


@dataclass(frozen=True)
class Situation:
    """Holds what is known about the vehicle. The defaults are for a mission that is exported."""

    here: Stop | None = None
    """Where the vehicle is and how high, if it is armed."""
    is_held: bool = False
    """Whether it is out of Mission mode, and so will first climb to its target's height."""
    home: Position | None = None
    """It is None if it is not known. The vehicle is then taken to land where it takes off."""
    home_m: float = 0.0
    """The height of home, which is 0 unless it has been moved in flight."""
    datum_m: float | None = None
    """The altitude above the sea from which heights count, once home has been moved."""
    limits: VehicleLimits | None = None
    """It is None if there is no vehicle to ask."""
    more_zones: tuple[Zone, ...] = ()
    """Zones that have become known since the mission's plan was made."""
    allowance_s: float = math.inf
    """How long the endurance lets it fly between the takeoff and the landing, or from now on."""
    settings: LimitSettings | None = None
    """Its capacity and its operating radius. It is None if there is no vehicle."""

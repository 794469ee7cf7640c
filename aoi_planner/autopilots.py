"""Lists the autopilots that we can fly. A vehicle's heartbeat decides which of them is used."""

from aoi_planner.flight.autopilot import Autopilot
from aoi_planner.px4.autopilot import Px4

AUTOPILOTS: tuple[Autopilot, ...] = (Px4(),)

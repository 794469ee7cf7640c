"""From a plan to a PX4 mission: takeoff, speed, the cycle, a finite jump, return home."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from aoi_planner.mavlink.items import Item, checksum
from aoi_planner.mavlink.wire import mav
from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.geodesy import Position
from aoi_planner.patrol.plan import Plan, Stop

TAKEOFF_SEQ = 0
SPEED_SEQ = 1
FIRST_STOP_SEQ = 2
_MAX_ITEMS = 65_535
_GROUND_SPEED = 1
_SAME_THROTTLE = -1


def cycle_of(plan: Plan) -> tuple[Stop, ...]:
    """The stops as flown, if one vehicle can fly the plan."""
    if len(plan.routes) != 1:
        raise InputError(f"the plan has {len(plan.routes)} routes, and a vehicle flies one")
    if not plan.devices:
        raise InputError("the plan has no devices")
    stops = plan.routes[0].stops
    if FIRST_STOP_SEQ + len(stops) + 2 > _MAX_ITEMS:
        raise InputError(f"{len(stops)} stops are more than a MAVLink mission can hold")
    return plan.routes[0].flown


@dataclass(frozen=True)
class Mission:
    plan: Plan
    laps: int
    takeoff: Position
    """Where the vehicle is, also in flight: PX4 1.15 rejects a first item over 900 m from it."""
    current: int = TAKEOFF_SEQ
    """The item to go on from."""
    spare_laps: float = 0.0
    """What rounding `laps` left over or overdrew, so that many swaps neither add nor lose any."""

    @cached_property
    def cycle(self) -> tuple[Stop, ...]:
        return cycle_of(self.plan)

    @property
    def jump_seq(self) -> int:
        return FIRST_STOP_SEQ + len(self.cycle)

    @cached_property
    def items(self) -> tuple[Item, ...]:
        radius_m = self.plan.flight.acceptance_radius_m
        return (
            self._at(self.takeoff, mav.MAV_CMD_NAV_TAKEOFF),
            _action(mav.MAV_CMD_DO_CHANGE_SPEED, *self.speed_parameters),
            *(
                self._at(stop.position, mav.MAV_CMD_NAV_WAYPOINT, stop.hold_s, radius_m)
                for stop in self.cycle
            ),
            _action(mav.MAV_CMD_DO_JUMP, FIRST_STOP_SEQ, self.laps - 1),
            _action(mav.MAV_CMD_NAV_RETURN_TO_LAUNCH),
        )

    @property
    def speed_parameters(self) -> tuple[float, float, float]:
        return _GROUND_SPEED, self.plan.flight.speed_mps, _SAME_THROTTLE

    @cached_property
    def checksum(self) -> int:
        return checksum(self.items)

    def unlike(self, held_id: int | None) -> "Mission":
        """PX4 ignores an upload of the items that it holds, so move the takeoff by 2 cm."""
        if self.checksum != held_id:
            return self
        return replace(self, takeoff=self.takeoff.moved(0.0, 0.02))

    def _at(self, position: Position, command: int, hold_s: float = 0, radius_m: float = 0) -> Item:
        return Item(
            mav.MAV_FRAME_GLOBAL_RELATIVE_ALT_INT,
            command,
            param1=float(hold_s),
            param2=float(radius_m),
            param4=math.nan,  # The vehicle's own heading; 0 would face north.
            x=round(position.lat * 1e7),
            y=round(position.lon * 1e7),
            z=self.plan.flight.altitude_m,
        )


def _action(command: int, *parameters: float) -> Item:
    """PX4 takes items without a position only in the MISSION frame."""
    return Item(mav.MAV_FRAME_MISSION, command, 1, *map(float, parameters))  # type: ignore[arg-type]

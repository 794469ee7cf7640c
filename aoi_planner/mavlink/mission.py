"""From a plan to a PX4 mission: takeoff, speed, the cycle, a finite jump, return home."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from aoi_planner.mavlink.items import Item, checksum
from aoi_planner.mavlink.wire import mav
from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.geodesy import Position
from aoi_planner.patrol.join import Join
from aoi_planner.patrol.plan import Plan, Stop

TAKEOFF_SEQ = 0
SPEED_SEQ = 1
FIRST_STOP_SEQ = 2
OTHER_ITEMS = 4
LEAD_IN_ITEMS = 2
TAKEOFF_REACH_M = 800.0
"""PX4 1.15 rejects a mission whose first item is over 900 m from the vehicle, also on resuming."""
_GROUND_SPEED = 1
_SAME_THROTTLE = -1


def check_flyable(plan: Plan) -> None:
    """Raises `InputError` unless one vehicle could fly the plan."""
    if len(plan.routes) != 1:
        raise InputError(f"the plan has {len(plan.routes)} routes, and a vehicle flies one")
    if not plan.devices:
        raise InputError("the plan has no devices")


@dataclass(frozen=True)
class Mission:
    """A lead-in stands behind the return home and jumps back into the cycle. So the cycle keeps
    its place, and every jump goes backwards, as newer PX4s demand."""

    plan: Plan
    laps: int
    takeoff: Position
    """Near the vehicle, also in flight."""
    join: Join | None = None
    """None if the mission begins with the takeoff."""

    @cached_property
    def cycle(self) -> tuple[Stop, ...]:
        return self.plan.routes[0].flown

    @property
    def lead_in(self) -> tuple[Stop, ...]:
        return self.join.lead_in if self.join else ()

    @property
    def jump_seq(self) -> int:
        return FIRST_STOP_SEQ + len(self.cycle)

    @property
    def lead_in_seqs(self) -> range:
        return range(self.jump_seq + 2, self.jump_seq + 2 + len(self.lead_in))

    @property
    def first_seq(self) -> int:
        if self.join is None:
            return TAKEOFF_SEQ
        return self.lead_in_seqs[0] if self.lead_in else FIRST_STOP_SEQ + self.join.index

    @cached_property
    def stops(self) -> dict[int, Stop]:
        """By their item."""
        lead_in = zip(self.lead_in_seqs, self.lead_in, strict=True)
        return dict(enumerate(self.cycle, FIRST_STOP_SEQ)) | dict(lead_in)

    def stop_seq_from(self, seq: int) -> int:
        """The item of the stop that is flown to from `seq` on, if laps remain."""
        if seq in self.stops:
            return seq
        if self.join and self.lead_in and seq == self.lead_in_seqs.stop:
            return FIRST_STOP_SEQ + self.join.index
        return FIRST_STOP_SEQ

    def seqs_from(self, seq: int) -> Iterator[int]:
        """The items of the stops from `seq` on: the rest of the lead-in, and one lap."""
        seen = set()
        while (seq := self.stop_seq_from(seq)) not in seen:
            seen.add(seq)
            yield seq
            seq += 1

    def join_from(self, seq: int) -> Join:
        """What is left of the way onto the cycle at this item."""
        to_go = self.lead_in[seq - self.lead_in_seqs.start :] if seq in self.lead_in_seqs else ()
        return Join(self.stop_seq_from(seq + len(to_go)) - FIRST_STOP_SEQ, to_go)

    def laps_behind(self, seq: int) -> float:
        """How much of the present lap is over at this item. A lead-in comes on top of the laps."""
        join = self.join_from(seq)
        return (join.index - len(join.lead_in)) / len(self.cycle)

    @cached_property
    def items(self) -> tuple[Item, ...]:
        home = _action(mav.MAV_CMD_NAV_RETURN_TO_LAUNCH)
        items = [
            self._at(self.takeoff, mav.MAV_CMD_NAV_TAKEOFF),
            _action(mav.MAV_CMD_DO_CHANGE_SPEED, *self.speed_parameters),
            *map(self._waypoint, self.cycle),
            _action(mav.MAV_CMD_DO_JUMP, FIRST_STOP_SEQ, self.laps - 1),
            home,
        ]
        if self.join and self.lead_in:
            back = _action(mav.MAV_CMD_DO_JUMP, FIRST_STOP_SEQ + self.join.index, 1)
            items += [*map(self._waypoint, self.lead_in), back, home]
        return tuple(items)

    @property
    def speed_parameters(self) -> tuple[float, float, float]:
        return _GROUND_SPEED, self.plan.flight.speed_mps, _SAME_THROTTLE

    @cached_property
    def checksum(self) -> int:
        return checksum(self.items)

    def unlike(self, held: "Mission | None", held_id: int | None) -> "Mission":
        """PX4 ignores an upload of the items that it holds, so move the takeoff by 2 cm."""
        if self.checksum not in (held_id, held and held.checksum):
            return self
        return replace(self, takeoff=self.takeoff.moved(0.0, 0.02))

    def _waypoint(self, stop: Stop) -> Item:
        radius_m = self.plan.flight.acceptance_radius_m
        return self._at(stop.position, mav.MAV_CMD_NAV_WAYPOINT, stop.hold_s, radius_m)

    def _at(self, position: Position, command: int, hold_s: float = 0, radius_m: float = 0) -> Item:
        return Item(
            mav.MAV_FRAME_GLOBAL_RELATIVE_ALT_INT,
            command,
            param1=float(hold_s),
            param2=float(radius_m),
            param4=math.nan,  # The vehicle's own heading; 0 would face north.
            z=self.plan.flight.altitude_m,
        ).at(position)


def _action(command: int, *parameters: float) -> Item:
    """PX4 takes items without a position only in the MISSION frame."""
    return Item(mav.MAV_FRAME_MISSION, command, 1, *map(float, parameters))  # type: ignore[arg-type]

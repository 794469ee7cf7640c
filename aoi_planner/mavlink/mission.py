"""From a plan to a PX4 mission: takeoff, speed, the cycle, a finite jump, return home."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from aoi_planner.mavlink.items import Item, checksum
from aoi_planner.mavlink.wire import mav
from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.geodesy import Position
from aoi_planner.patrol.plan import Join, Plan, Route, Stop

TAKEOFF_SEQ = 0
FIRST_STOP_SEQ = 2
LEAD_IN_ITEMS = 2
TAKEOFF_REACH_M = 800.0
"""PX4 1.15 rejects a mission whose first item is over 900 m from the vehicle, also on resuming."""
_GROUND_SPEED = 1
_SAME_THROTTLE = -1


def own_plan(plan: Plan, vehicle: str = "") -> Plan:
    """The part that one vehicle flies. Raises `InputError` if there is none."""
    names = [*(route.vehicle for route in plan.routes), *plan.spare]
    if vehicle not in names and (vehicle or len(plan.routes) > 1):
        raise InputError(
            f"the plan is for {', '.join(dict.fromkeys(names))}: name one as the vehicle"
        )
    name = vehicle or names[0]
    if name not in plan.spare and not plan.of_vehicle(name).devices:
        raise InputError("the plan has no devices")
    return replace(plan.of_vehicle(name), waited_s=plan.waited_s)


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
    part: Route | None = None
    """What it flies if not the plan's whole cycle: one sortie, or the rest of a flight."""
    way_in: tuple[Stop, ...] = ()
    way_home: tuple[Stop, ...] = ()
    """Detours from the takeoff to the cycle, and from the server to home."""
    given_up: tuple[str, ...] = ()
    """The devices that were due, but that the battery does not reach."""
    deferred: tuple[str, ...] = ()
    """Those of the loops that a weak battery has left to the next flight, which begins there."""

    @property
    def cut_short(self) -> bool:
        return self.part is not None and self.join is not None

    @cached_property
    def route(self) -> Route:
        return self.part or self.plan.routes[0].sorties[0]

    @cached_property
    def cycle(self) -> tuple[Stop, ...]:
        return self.route.flown

    @property
    def cycle_s(self) -> float:
        return max(self.route.cycle_s, 1.0)

    @property
    def lead_in(self) -> tuple[Stop, ...]:
        return self.join.lead_in if self.join else ()

    @property
    def cycle_seq(self) -> int:
        return FIRST_STOP_SEQ + len(self.way_in)

    @property
    def jump_seq(self) -> int:
        return self.cycle_seq + len(self.cycle)

    @property
    def return_seq(self) -> int:
        return self.jump_seq + 1 + len(self.way_home)

    @property
    def lead_in_seqs(self) -> range:
        return range(self.return_seq + 1, self.return_seq + 1 + len(self.lead_in))

    @property
    def first_seq(self) -> int:
        if self.join is None:
            return TAKEOFF_SEQ
        return self.lead_in_seqs[0] if self.lead_in else self.cycle_seq + self.join.index

    @cached_property
    def stops(self) -> dict[int, Stop]:
        """By their item, without the way home."""
        lead_in = zip(self.lead_in_seqs, self.lead_in, strict=True)
        return dict(enumerate((*self.way_in, *self.cycle), FIRST_STOP_SEQ)) | dict(lead_in)

    def stop_seq_from(self, seq: int) -> int:
        """The item of the stop that is flown to from `seq` on, if laps remain."""
        if seq in self.stops:
            return seq
        if self.join and self.lead_in and seq == self.lead_in_seqs.stop:
            return self.cycle_seq + self.join.index
        return FIRST_STOP_SEQ if seq < FIRST_STOP_SEQ else self.cycle_seq

    def seqs_from(self, seq: int) -> Iterator[int]:
        """The items of the stops from `seq` on: the rest of the way onto the cycle, and one lap."""
        seen = set()
        while (seq := self.stop_seq_from(seq)) not in seen:
            seen.add(seq)
            yield seq
            seq += 1

    def ahead_of(self, seq: int) -> list[Stop]:
        return [self.stops[k] for k in self.seqs_from(seq)]

    def join_from(self, seq: int) -> Join:
        """What is left of the way onto the cycle at this item."""
        seqs = list(self.seqs_from(seq))
        to_go = len(seqs) - len(self.cycle)
        return Join(seqs[to_go] - self.cycle_seq, tuple(self.stops[k] for k in seqs[:to_go]))

    def laps_behind(self, seq: int) -> float:
        """How much of the present lap is over at this item. A lead-in comes on top of the laps."""
        return self.join_from(seq).laps_behind(len(self.cycle))

    @cached_property
    def items(self) -> tuple[Item, ...]:
        home = _action(mav.MAV_CMD_NAV_RETURN_TO_LAUNCH)
        items = [
            self._at(self.takeoff, mav.MAV_CMD_NAV_TAKEOFF),
            _action(mav.MAV_CMD_DO_CHANGE_SPEED, *self.speed_parameters),
            *map(self._waypoint, (*self.way_in, *self.cycle)),
            _action(mav.MAV_CMD_DO_JUMP, self.cycle_seq, self.laps - 1),
            *map(self._waypoint, self.way_home),
            home,
        ]
        if self.join and self.lead_in:
            back = _action(mav.MAV_CMD_DO_JUMP, self.cycle_seq + self.join.index, 1)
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


def from_the_pad(plan: Plan, sortie: Route, laps: int) -> Mission:
    """One flight of a vehicle's own plan, with as many of `laps` as one battery flies."""
    route = plan.routes[0]
    laps = min(laps, plan.cycles_per_battery(route) or laps)
    return Mission(plan, laps, route.stops[0].position, part=sortie if route.sorties[1:] else None)


def _action(command: int, *parameters: float) -> Item:
    """PX4 takes items without a position only in the MISSION frame."""
    return Item(mav.MAV_FRAME_MISSION, command, 1, *map(float, parameters))  # type: ignore[arg-type]

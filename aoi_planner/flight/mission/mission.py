"""Defines a mission: a plan as the numbered items that a vehicle stores and flies.

Every mission has these parts, in this order:

    takeoff, way in, cycle, jump to the cycle, way home, return home, lead-in, jump into the cycle

The way in and the way home are detours round zones, and are often empty. The way in may also hold
the devices that an earlier flight has left over. A lead-in is flown once,
before the vehicle joins the cycle in flight. It stands behind the return home, so that the cycle
keeps its place and every jump goes backwards. A `seq` is the number of an item, as in MAVLink.

This class knows which stop each item stands for. Each autopilot's subclass makes the items.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

from aoi_planner.core.geodesy import Position
from aoi_planner.flight.mission.stand_in import StandInPlan
from aoi_planner.mavlink.mission.items import Item
from aoi_planner.model.join import Join
from aoi_planner.model.mission_size import WAIT_ITEMS
from aoi_planner.model.plan import Plan
from aoi_planner.model.route import Route
from aoi_planner.model.stop import Stop, via

_GROUND_SPEED = 1  # The speed type of MAV_CMD_DO_CHANGE_SPEED that means speed over ground.
_SAME_THROTTLE = -1  # The throttle of that command that means no change.


@dataclass(frozen=True)
class Mission(ABC):
    """Describes one flight, or the rest of one, on a single vehicle's plan."""

    takeoff_seq: ClassVar[int]
    first_stop_seq: ClassVar[int]
    items_beside_a_lead_in: ClassVar[int]
    """How many items a lead-in needs beside its waypoints."""
    least_hold_s: ClassVar[float]
    """A waypoint's hold is never shorter than this. The time of a leg includes it."""
    takeoff_reach_m: ClassVar[float]
    """A mission can surely be started or resumed within this distance of its takeoff item."""
    takeoff_rejected_m: ClassVar[float]
    """Beyond this distance from its takeoff item, the autopilot may reject a mission."""

    plan: Plan
    laps: int
    takeoff: Position
    """The position of the takeoff item. It is near the vehicle, even if that is in flight."""
    join: Join | None = None
    """Where a vehicle in flight enters the cycle. None if the mission begins with the takeoff."""
    part: Route | None = None
    """The route to fly if it is not the plan's whole cycle: one sortie, or the rest of a flight."""
    way_in: tuple[Stop, ...] = ()
    """The stops between the takeoff and the cycle."""
    way_home: tuple[Stop, ...] = ()
    """The corners of the detour from the server to home."""
    given_up: tuple[str, ...] = ()
    """The devices that were due, but that the battery does not reach."""
    skipped: tuple[Stop, ...] | None = None
    """The stops of the lap that a way home has broken off. It is None for any other mission."""
    datum_m: float | None = None
    """The altitude above the sea from which its heights count. None means that of home.

    It is set once home has been moved in flight. The items then have altitudes above the sea.
    """
    follows_a_flight: bool = False
    """Whether the vehicle had flown a mission of ours before. The items show it after a restart."""
    has_waits: bool = False
    """Whether its holds are waits that we may end early. An item then precedes the jump."""
    brakes_at_waypoints: bool = True
    """Whether the vehicle brakes at every waypoint, so that it cannot miss one.

    That is false only of a mission that an older version has left on the vehicle.
    """

    @property
    def lacks_its_plan(self) -> bool:
        """Whether its plan is made up, because only the mission itself is known."""
        return isinstance(self.plan, StandInPlan)

    @property
    def cut_short(self) -> bool:
        """Whether this is only the rest of a flight, which was written in the air to end it."""
        return self.part is not None and self.join is not None

    @property
    def only_leads_home(self) -> bool:
        """Whether the patrol has been broken off, by the operator or by the watch."""
        return self.skipped is not None

    @cached_property
    def route(self) -> Route:
        """The route that one lap of this mission flies."""
        return self.part or self.plan.route.sorties[0]

    @cached_property
    def cycle(self) -> tuple[Stop, ...]:
        """The stops of one lap in the order of their items, with the server last."""
        return self.route.flown

    @property
    def cycle_s(self) -> float:
        """The time of one lap. It is at least a second, so that it is safe to divide by."""
        return max(self.route.cycle_s, 1.0)

    @property
    def lead_in(self) -> tuple[Stop, ...]:
        return self.join.lead_in if self.join else ()

    @property
    def cycle_seq(self) -> int:
        """The item of the cycle's first stop."""
        return self.first_stop_seq + len(self.way_in)

    @property
    def last_stop_seq(self) -> int:
        """The item of the cycle's last stop, which is the server."""
        return self.cycle_seq + len(self.cycle) - 1

    @property
    def jump_seq(self) -> int:
        """The item of the jump that repeats the cycle."""
        return self.last_stop_seq + 1 + (WAIT_ITEMS if self.has_waits else 0)

    @property
    def return_seq(self) -> int:
        """The item of the return home that follows the last lap."""
        return self.jump_seq + 1 + len(self.way_home)

    @property
    def lead_in_seqs(self) -> range:
        return range(self.return_seq + 1, self.return_seq + 1 + len(self.lead_in))

    @property
    def first_seq(self) -> int:
        """The item at which the vehicle should begin: the takeoff, the lead-in or the join."""
        if self.join is None:
            return self.takeoff_seq
        return self.lead_in_seqs[0] if self.lead_in else self.cycle_seq + self.join.index

    @cached_property
    def stops(self) -> dict[int, Stop]:
        """The stop of each waypoint by its `seq`, except for those of the way home."""
        lead_in = zip(self.lead_in_seqs, self.lead_in, strict=True)
        return dict(enumerate((*self.way_in, *self.cycle), self.first_stop_seq)) | dict(lead_in)

    @cached_property
    def waypoints(self) -> dict[int, Stop]:
        """Each place that an item leads to, by its `seq`. All of these stops have their heights."""
        takeoff = replace(self.cycle[-1], kind="via", position=self.takeoff, hold_s=0.0)
        way_home = dict(enumerate(self.way_home, self.jump_seq + 1))
        return {
            seq: replace(stop, altitude_m=self.plan.altitude_of(self.route, stop))
            for seq, stop in ({self.takeoff_seq: takeoff} | self.stops | way_home).items()
        }

    def starts_of_legs_to(self, seq: int) -> list[Stop]:
        """Return the waypoints from which the mission leads straight to this one."""
        befores = [self.takeoff_seq if seq == self.first_stop_seq else seq - 1]
        if seq in (self.cycle_seq, self.jump_seq + 1):
            befores.append(self.last_stop_seq)
        if self.join and self.lead_in and seq == self.cycle_seq + self.join.index:
            befores.append(self.lead_in_seqs[-1])
        return [self.waypoints[before] for before in befores if before in self.waypoints]

    def stop_seq_from(self, seq: int) -> int:
        """Return the item of the first stop that is flown to from `seq` on, if laps remain."""
        if seq in self.stops:
            return seq
        if self.join and self.lead_in and seq == self.lead_in_seqs.stop:
            return self.cycle_seq + self.join.index
        return self.first_stop_seq if seq < self.first_stop_seq else self.cycle_seq

    def seq_after_a_wait(self, seq: int) -> int:
        """Return the item to make current, to end the wait at this one.

        A jump that is made current is not taken. And to go straight to the cycle's first stop would
        leave the lap uncounted, so that the mission would no longer end in time. So the last stop
        is followed by an item that does nothing, from which the autopilot goes on to the jump.
        """
        return seq + 1 if seq == self.last_stop_seq else self.stop_seq_from(seq + 1)

    def seqs_from(self, seq: int) -> Iterator[int]:
        """Yield the items of the stops from `seq` on: any before the cycle, and then one lap."""
        seen = set()
        while (seq := self.stop_seq_from(seq)) not in seen:
            seen.add(seq)
            yield seq
            seq += 1

    def ahead_of(self, seq: int) -> list[Stop]:
        """Return the stops from `seq` on: any that come before the cycle, and then one lap."""
        return [self.stops[k] for k in self.seqs_from(seq)]

    def lap_from(self, seq: int) -> list[Stop]:
        """Return the stops from this item to the end of its lap, with any lead-in."""
        return self.join_from(seq).first_lap(self.cycle)

    def join_from(self, seq: int) -> Join:
        """Return the join of a vehicle at this item. Its lead-in is what precedes the cycle."""
        seqs = list(self.seqs_from(seq))
        to_go = len(seqs) - len(self.cycle)
        return Join(seqs[to_go] - self.cycle_seq, tuple(self.stops[k] for k in seqs[:to_go]))

    def visit_count(self, first_lap: Sequence[Stop], laps: int) -> int:
        """Return the number of visits to devices in these laps. All but the first are whole."""
        in_the_first = sum(stop.kind == "device" for stop in first_lap)
        return in_the_first + (laps - 1) * len(self.route.device_stops)

    def lap_share_done(self, seq: int) -> float:
        """Return the share of the present lap that is over at this item.

        A lead-in is flown in addition to the laps, so its remaining visits lower the result.
        """
        return self.join_from(seq).lap_share_done(len(self.cycle))

    @property
    def speed_parameters(self) -> tuple[float, float, float]:
        """The parameters of the MAV_CMD_DO_CHANGE_SPEED that sets the plan's speed."""
        return _GROUND_SPEED, self.plan.flight.speed_mps, _SAME_THROTTLE

    @classmethod
    def from_the_pad(cls, plan: Plan, sortie: Route, laps: int) -> "Mission":
        """Return one flight from the vehicle's pad, with as many of `laps` as one battery flies."""
        route = plan.route
        laps = min(laps, plan.cycles_per_battery(route) or laps)
        mission = cls(plan, laps, route.pad, part=sortie if route.sorties[1:] else None)
        if (start := route.stops[0].position) == route.pad:
            return mission
        return replace(mission, way_in=(via(start),), way_home=(via(route.pad),))

    @classmethod
    @abstractmethod
    def shows_a_flight(cls, first_items: Sequence[Item], seq: int) -> bool:
        """Return whether a vehicle has flown a mission of ours, by the mission that it holds.

        `first_items` are the items before the first stop, and `seq` is the current item.
        """

    @cached_property
    @abstractmethod
    def items(self) -> tuple[Item, ...]:
        """The items to upload."""

    @cached_property
    @abstractmethod
    def id(self) -> int:
        """The id that the autopilot reports once it holds these items."""

    @abstractmethod
    def distinct_from(self, held: "Mission | None", held_id: int | None) -> "Mission":
        """Return this mission in a form that the autopilot will not take for the one it holds."""

"""Works out from a mission's items where the vehicle will fly, and for how long.

Only the items count here, as MAVLink defines them, so a fault in the making of a mission shows as
well as one in its plan. The plan gives nothing but the names of the stops and how fast the vehicle
speeds up and climbs.
"""

import math
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from aoi_planner.core.geodesy import Position
from aoi_planner.flight.gate.faults import Situation
from aoi_planner.flight.limits.vehicle_limits import ReturnRule
from aoi_planner.flight.mission.mission import Mission
from aoi_planner.flight.mission.way_home import closing_climb_m, way_home_s
from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.mission.items import Item
from aoi_planner.model.route import straight_s
from aoi_planner.model.settings import FlightSettings
from aoi_planner.model.stop import Stop, via

_PLACES = (mav.MAV_CMD_NAV_TAKEOFF, mav.MAV_CMD_NAV_WAYPOINT)
_VEHICLE, _HOME, _TAKEOFF = "the vehicle", "home", "the takeoff"


class Leg(NamedTuple):
    """Holds a straight leg, whose ends have their heights, and the words that name it."""

    start: Stop
    end: Stop
    words: str


class FlightPath:
    """Holds the waypoints from one item to the closing return, with at most two laps of a loop."""

    def __init__(self, mission: Mission, seq: int, situation: Situation) -> None:
        """The path begins at the vehicle if that is armed, and leads to the item `seq` first."""
        self._mission, self._situation = mission, situation
        self.flight: FlightSettings = mission.plan.flight
        self.waypoints: list[Stop] = []
        self.names: list[str] = []
        self._counts: list[float] = []  # How often the leg to each waypoint is flown.
        self.returns_home = False
        """Whether the items end in a return."""
        if here := situation.here:
            self._add(here, _VEHICLE)
        self._follow(seq)
        has_a_target = len(self.waypoints) > 1
        if here and situation.is_held and has_a_target and here.rise_m(self.waypoints[1]) > 0:
            # On entering Mission mode, it first climbs on the spot to the height of its target.
            self.waypoints.insert(1, via(here.position, self.waypoints[1].altitude_m))
            self.names.insert(1, _VEHICLE)
            self._counts.insert(1, 1)
        self.home: Position = situation.home or mission.takeoff

    @cached_property
    def legs(self) -> list[Leg]:
        """Each leg up to the last waypoint. It is named by the devices between which it lies."""
        named = [k for k, name in enumerate(self.names) if name] + [len(self.names)]
        stops, names = self.waypoints, [*self.names, _HOME]
        return [
            Leg(stops[k], stops[k + 1], f"the leg from {names[first]} to {names[last]}")
            for first, last in pairwise(named)
            for k in range(first, min(last, len(stops) - 1))
        ]

    @cached_property
    def closing_climb_m(self) -> float:
        """How far the closing return climbs."""
        return closing_climb_m(
            self.waypoints[-1], self.home, self._situation.home_m, self.flight, self._returns
        )

    @property
    def closing_legs(self) -> list[Leg]:
        """The climb of the closing return, and its flight to a place over home."""
        return return_legs(
            self.waypoints[-1], self.closing_climb_m, self.home, "the closing return"
        )

    @cached_property
    def time_s(self) -> float:
        """The time of all laps, from the first waypoint or the vehicle until it is over home."""
        stops = self.waypoints
        if self._mission.plan.is_level:  # The battery's allowance has the climb to its one height.
            stops = [replace(stop, altitude_m=self.flight.altitude_m) for stop in stops]
        legs_s = (
            count * (straight_s(start, end, self.flight) + end.hold_s)
            for (start, end), count in zip(pairwise(stops), self._counts[1:], strict=True)
        )
        home_m = self._situation.home_m
        return math.fsum(legs_s) + way_home_s(
            stops[-1:], self.home, home_m, self.flight, self._returns
        )

    @property
    def _returns(self) -> ReturnRule:
        return self._situation.limits.returns if self._situation.limits else ReturnRule()

    def _follow(self, seq: int) -> None:
        """Add the waypoints from this item on. A loop's second lap stands for all further ones."""
        items = self._mission.items
        taken: dict[int, int] = {}  # How many waypoints there were when each jump was taken.
        for item in items[:seq]:
            self._apply_speed(item)
        while seq < len(items) and not self.returns_home:
            item, seq = items[seq], seq + 1
            self._apply_speed(item)
            self.returns_home = item.command == mav.MAV_CMD_NAV_RETURN_TO_LAUNCH
            if item.command in _PLACES:
                self._add_item(item, seq - 1)
            elif item.command == mav.MAV_CMD_DO_JUMP and seq in taken:
                self._counts[taken[seq] :] = [item.param2] * (len(self._counts) - taken[seq])
            elif item.command == mav.MAV_CMD_DO_JUMP and item.param2 >= 1:
                taken[seq], seq = len(self._counts), round(item.param1)

    def _apply_speed(self, item: Item) -> None:
        if item.command == mav.MAV_CMD_DO_CHANGE_SPEED and item.param2 != self.flight.speed_mps:
            self.flight = replace(self.flight, speed_mps=item.param2)

    def _add_item(self, item: Item, seq: int) -> None:
        mission, situation = self._mission, self._situation
        is_above_the_sea = item.frame == mav.MAV_FRAME_GLOBAL_INT
        height_m = item.z + (-(situation.datum_m or 0.0) if is_above_the_sea else situation.home_m)
        hold_s = item.param1 if item.param1 > mission.least_hold_s + 1e-6 else 0.0
        stop = mission.stops.get(seq)
        name = repr(stop.id) if stop and stop.kind != "via" else ""
        self._add(
            replace(via(item.position, height_m), hold_s=hold_s),
            _TAKEOFF if item.command == mav.MAV_CMD_NAV_TAKEOFF else name,
        )

    def _add(self, waypoint: Stop, name: str) -> None:
        self.waypoints.append(waypoint)
        self.names.append(name)
        self._counts.append(1)


def return_legs(start: Stop, climb_m: float, home: Position, words: str) -> list[Leg]:
    """Return the two legs of the autopilot's own return: its climb, and its flight home."""
    top = via(start.position, (start.altitude_m or 0.0) + climb_m)
    return [Leg(start, top, words), Leg(top, via(home, top.altitude_m), words)]

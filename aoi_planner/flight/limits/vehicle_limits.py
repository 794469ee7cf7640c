"""Checks a plan and a mission against the vehicle's own fence and parameters.

An autopilot checks only a mission's waypoints, and finds out about a leg when it breaches the fence
in flight. It also caps the speed without a word. So we check all of that before each upload.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from aoi_planner.core.geodesy import Position
from aoi_planner.flight.mission.mission import Mission
from aoi_planner.model.plan import Plan
from aoi_planner.model.stop import Stop
from aoi_planner.model.zones import Fence, Zone

_UNLIMITED_M = 1e7


class Limit(NamedTuple):
    """The value of a limit, and the autopilot's parameter that sets it."""

    value: float
    parameter: str


@dataclass(frozen=True)
class VehicleLimits:
    """Holds what a vehicle allows. A limit is None if it is switched off or not known."""

    top_speed_mps: Limit | None = None
    max_distance_m: Limit | None = None
    """How far from home it may fly."""
    max_height_m: Limit | None = None
    return_speed_mps: float = 5.0
    """How fast a return flies. Until the vehicle has told it, this is a usual value."""
    battery_failsafe_off: str = ""
    """If the vehicle flies on with a low battery, this names the setting that makes it do so."""
    zones: tuple[Zone, ...] = ()
    """The vehicle's fence."""

    @property
    def distance_limits(self) -> list[Limit]:
        """The limits on the distance and the height from home that are set."""
        return [limit for limit in (self.max_distance_m, self.max_height_m) if limit]

    def objection(self, plan: Plan, home: Position | None) -> str | None:
        """Return why the plan's route would breach the fence, or None if it would not."""
        route = plan.route
        altitude_m = max(plan.flight.altitude_m, *(stop.altitude_m or 0 for stop in route.stops))
        if (ceiling := self.max_height_m) and altitude_m >= ceiling.value:
            return (
                f"an altitude of {altitude_m:g} m is not below "
                f"the vehicle's fence at {ceiling.value:g} m ({ceiling.parameter})"
            )
        fence = self._fence(plan, home)
        for stop in route.stops:
            if zone := fence.broken_by(stop.position, stop.position):
                return f"{_name(stop)} is {zone.violation} of the vehicle"
        for stop, after in zip(route.stops, route.flown, strict=True):
            if zone := fence.broken_by(stop.position, after.position):
                return f"the leg from {_name(stop)} to {_name(after)} runs {zone.violation}"
        return None

    def join_objection(self, mission: Mission, here: Position, home: Position | None) -> str | None:
        """Return why the way onto the cycle, or the way home from it, would breach the fence."""
        join, fence = mission.join_from(mission.first_seq), self._fence(mission.plan, home)
        onto = (*join.lead_in, *(mission.cycle if mission.part else [mission.cycle[join.index]]))
        back = [stop.position for stop in (mission.cycle[-1], *mission.way_home)]
        for name, way in (
            ("from the vehicle to the route", [here, *(stop.position for stop in onto)]),
            ("home from the server", [*back, home] if home else []),
        ):
            for leg in pairwise(way):
                if zone := fence.broken_by(*leg):
                    return f"the way {name} runs {zone.violation}"
        return None

    def warnings(self, plan: Plan) -> Iterator[str]:
        """Yield what the operator should know, although it does not stop the patrol."""
        speed_mps, cap = plan.flight.speed_mps, self.top_speed_mps
        if cap and cap.value < speed_mps - 1e-3:
            yield (
                f"the MAI assumes {speed_mps:g} m/s, but the vehicle flies at most {cap.value:g} "
                f"m/s ({cap.parameter}): ages will be up to {speed_mps / cap.value - 1:.0%} higher"
            )
        if self.battery_failsafe_off:
            yield (
                "the vehicle only warns of a low battery, and flies on "
                f"({self.battery_failsafe_off})"
            )

    def _fence(self, plan: Plan, home: Position | None) -> Fence:
        zones, reach = list(self.zones), self.max_distance_m
        if home and reach and reach.value < _UNLIMITED_M:
            zones.append(Zone(reach.parameter, (home,), reach.value, inclusion=True))
        return Fence(zones, plan.server)


def _name(stop: Stop) -> str:
    return f"the waypoint at {stop.position}" if stop.kind == "via" else repr(stop.id)

"""What a vehicle allows, and whether a mission keeps to it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise

from aoi_planner.mavlink.mission import Mission
from aoi_planner.patrol.geodesy import Position
from aoi_planner.patrol.plan import Plan, Stop
from aoi_planner.patrol.zones import Fence, Zone

PARAMETERS = ("MPC_XY_VEL_MAX", "GF_MAX_HOR_DIST", "GF_MAX_VER_DIST", "COM_LOW_BAT_ACT")
_ON_THE_PAD_M = 4.0


@dataclass(frozen=True)
class Limits:
    parameters: Mapping[str, float] = field(default_factory=dict)
    """Those that the vehicle has told. Of a whole number, only "zero or not" is true."""
    zones: tuple[Zone, ...] = ()

    def objection(self, plan: Plan, home: Position | None) -> str | None:
        """Why the plan breaks the fence. PX4 checks only the waypoints, and finds out about a leg
        when it breaches the fence in flight."""
        ceiling_m = self.parameters.get("GF_MAX_VER_DIST", 0.0)
        if 0 < ceiling_m <= plan.flight.altitude_m:
            return (
                f"an altitude of {plan.flight.altitude_m:g} m is not below "
                f"the vehicle's fence at {ceiling_m:g} m (GF_MAX_VER_DIST)"
            )
        route = plan.routes[0]
        fence = self._fence(plan, home)
        for stop in route.stops:
            if zone := fence.broken_by(stop.position, stop.position):
                return f"{_name(stop)} is {zone.breach} of the vehicle"
        for stop, after in zip(route.stops, route.flown, strict=True):
            if zone := fence.broken_by(stop.position, after.position):
                return f"the leg from {_name(stop)} to {_name(after)} runs {zone.breach}"
        return None

    def join_objection(self, mission: Mission, here: Position, home: Position | None) -> str | None:
        """Why the way onto the cycle, or home from it, breaks the fence."""
        join, fence = mission.join_from(mission.first_seq), self._fence(mission.plan, home)
        onto = (*join.lead_in, *(mission.cycle if mission.part else [mission.cycle[join.index]]))
        back = [stop.position for stop in (mission.cycle[-1], *mission.way_home)]
        for name, way in (
            ("from the vehicle to the route", [here, *(stop.position for stop in onto)]),
            ("home from the server", [*back, home] if home else []),
        ):
            for leg in pairwise(way):
                if zone := fence.broken_by(*leg):
                    return f"the way {name} runs {zone.breach}"
        return None

    def warnings(self, plan: Plan) -> Iterator[str]:
        speed_mps, cap_mps = plan.flight.speed_mps, self.parameters.get("MPC_XY_VEL_MAX")
        if cap_mps and cap_mps < speed_mps - 1e-3:
            yield (
                f"the MAI assumes {speed_mps:g} m/s, but the vehicle flies at most {cap_mps:g} m/s "
                f"(MPC_XY_VEL_MAX): ages will be up to {speed_mps / cap_mps - 1:.0%} higher"
            )
        if self.parameters.get("COM_LOW_BAT_ACT") == 0:
            yield "the vehicle only warns of a low battery, and flies on (COM_LOW_BAT_ACT is 0)"

    def _fence(self, plan: Plan, home: Position | None) -> Fence:
        zones = list(self.zones)
        if home and 0 < (radius_m := self.parameters.get("GF_MAX_HOR_DIST", 0.0)) < 1e7:
            zones.append(Zone("GF_MAX_HOR_DIST", (home,), radius_m, inclusion=True))
        return Fence(zones, plan.server)


def off_its_pad(plan: Plan, home: Position | None) -> list[str]:
    """The other drones of a fleet keep clear of its own point at the server, and of no other."""
    pad = plan.routes[0].stops[0].position
    in_a_fleet = not plan.spare and (plan.routes[0].keep_out or pad != plan.server)
    if home and in_a_fleet and home.distance_m(pad) > _ON_THE_PAD_M:
        return [f"its home is not its own point at the server, {pad}: others may fly over it"]
    return []


def _name(stop: Stop) -> str:
    return f"the waypoint at {stop.position}" if stop.kind == "via" else repr(stop.id)

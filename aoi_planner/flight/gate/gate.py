"""Checks a mission, whoever has planned it, before it is written to a vehicle or to a file.

The gate follows the mission's items, and measures that path against the ground, the ceiling, the
zones, the other drones' pads, the vehicle's fence, its endurance and its capacity. It also checks
that the autopilot's own return clears the ground from every point. It takes the surroundings and
the settings from the plan, but none of the times, clearances and heights that the plan states.

Each function returns the faults with at most one for each check. No fault means that it passes.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile

from aoi_planner.core.options import option
from aoi_planner.flight.gate.faults import (
    BATTERY,
    CAPACITY,
    HOME,
    MISSION,
    RETURN,
    ZONES,
    Fault,
    Situation,
)
from aoi_planner.flight.gate.flight_path import FlightPath, return_legs
from aoi_planner.flight.gate.heights import (
    PLAN_AGAIN,
    TOLERANCE_M,
    Profile,
    ceiling_faults,
    ground_faults,
    least_height_m,
    return_faults,
    unplanned_leg_faults,
)
from aoi_planner.flight.gate.zones import fence_faults, pad_faults, rejection_of, zone_faults
from aoi_planner.flight.mission.legs import start_of_its_leg
from aoi_planner.flight.mission.mission import Mission
from aoi_planner.flight.mission.way_home import closing_climb_m
from aoi_planner.model.flight_time import sortie_limit_s
from aoi_planner.model.plan import Plan
from aoi_planner.model.site import beyond_radius
from aoi_planner.model.zones import Fence
from aoi_planner.planning.fleet.separation import is_in_a_fleet

_OF_THE_MARGIN = 0.9  # A route keeps the zones' margin, and must keep this share of it.
_LEEWAY, _LEAST_LEEWAY_S = 0.01, 5.0


def leeway_s(plan: Plan) -> float:
    """Return how far an estimate of a flight's time may exceed the plan's endurance."""
    return max(_LEAST_LEEWAY_S, _LEEWAY * plan.flight.endurance_s)


def route_faults(mission: Mission, situation: Situation) -> list[Fault]:
    """Return the faults of a flight from the pad, which hold wherever the vehicle is now."""
    plan = mission.plan
    at_the_pad = replace(situation, here=None, home=None, home_m=0.0, datum_m=None)
    path = FlightPath(mission, mission.first_seq, at_the_pad)
    situation = replace(situation, here=None)
    home, profile = situation.home or path.home, Profile.of(path.legs, plan)
    faults = [
        *_size_faults(mission, path, situation),
        *ground_faults(profile, plan, False),
        *ceiling_faults(profile, plan, False),
        *zone_faults(profile, plan, situation, _OF_THE_MARGIN * plan.flight.margin_m),
        *pad_faults(path.legs, plan, home, False),
        *fence_faults(path.legs, plan, home, situation),
        *(
            return_faults(path.legs, plan.terrain.ground, home, situation, False)
            if plan.terrain
            else ()
        ),
    ]
    limit_s = sortie_limit_s(plan.flight, path.waypoints[0].altitude_m or 0.0)
    over_s = FlightPath(mission, mission.first_seq, Situation()).time_s - limit_s
    if over_s > leeway_s(plan):
        endurance_s = plan.flight.endurance_s
        text = f"a flight of this plan takes {endurance_s + over_s:.0f} s, and its endurance is "
        faults.append(Fault(BATTERY, f"{text}{endurance_s:g} s: {PLAN_AGAIN}"))
    return faults


def mission_faults(mission: Mission, situation: Situation) -> list[Fault]:
    """Return the faults of a mission that is to be written now, from where the vehicle is."""
    path = FlightPath(mission, mission.first_seq, situation)
    faults = [*_size_faults(mission, path, situation), *_path_faults(mission, path, situation)]
    # The path may lead out of the fence, but the autopilot rejects any item that lies beyond it.
    for seq in _first_seqs(mission) if situation.here else ():
        if rejection := rejection_of(mission.waypoints[seq], mission.plan, path.home, situation):
            faults.append(Fault(MISSION, f"item {seq} {rejection}"))
            break
    if (over_s := path.time_s - situation.allowance_s) > leeway_s(mission.plan):
        away_m = path.waypoints[0].position.distance_m(mission.route.pad)
        text = (
            f"the vehicle is {away_m:.0f} m from its point at the server, and its battery would "
            f"not last the flight from there, by {over_s:.0f} s: start at the server"
        )
        faults.append(Fault(BATTERY, text))
    return faults


def faults_ahead(mission: Mission, seq: int, situation: Situation) -> list[Fault]:
    """Return the faults of the mission that an armed vehicle holds, from this item on.

    The vehicle may have left the mission's legs, and home or its limits may have changed.
    """
    assert situation.here is not None
    path, faults = FlightPath(mission, seq, situation), []
    if mission.datum_m is None and abs(situation.home_m) > TOLERANCE_M:
        how = f"{abs(situation.home_m):.0f} m {'up' if situation.home_m > 0 else 'down'}"
        faults.append(Fault(HOME, f"home has been moved {how}, and the mission with it"))
    if mission.plan.terrain and path.legs and not start_of_its_leg(mission, seq, situation.here):
        unplanned = Profile.of(path.legs[: path.names.count(path.names[0])], mission.plan)
        faults += unplanned_leg_faults(unplanned, least_height_m(mission.plan) - TOLERANCE_M)
    return [*faults, *_path_faults(mission, path, situation)]


def straight_return_faults(plan: Plan, situation: Situation) -> list[Fault]:
    """Return the faults of the autopilot's own return, from where an armed vehicle is."""
    here, home, limits = situation.here, situation.home, situation.limits
    assert here is not None and home is not None and limits is not None
    exactly_here = replace(plan.flight, acceptance_radius_m=0.5)
    climb_m = closing_climb_m(here, home, situation.home_m, exactly_here, limits.returns)
    legs = return_legs(here, climb_m, home, "the straight return")
    profile = Profile.of(legs, plan)
    faults = [
        *(unplanned_leg_faults(profile) if plan.terrain else ()),
        *ceiling_faults(profile, plan, True),
        *zone_faults(profile, plan, situation),
        *pad_faults(legs, plan, home, True),
        *fence_faults(legs, plan, home, situation),
    ]
    # Over terrain, a layer follows the ground, and no level flight keeps to it.
    leaves_its_layer = (
        climb_m and (here.altitude_m or 0.0) + climb_m > plan.flight.altitude_m + TOLERANCE_M
    )
    if plan.terrain:
        leaves_its_layer = here.position.distance_m(home) > limits.returns.near_m
    if leaves_its_layer and is_in_a_fleet(plan):
        faults.append(Fault(ZONES, "the straight return leaves the vehicle's layer"))
    return faults


def _first_seqs(mission: Mission) -> list[int]:
    """Return the items of the takeoff, and of the vias with which the mission begins."""
    seqs = mission.seqs_from(mission.first_seq)
    return [mission.takeoff_seq, *takewhile(lambda seq: mission.stops[seq].kind == "via", seqs)]


def _path_faults(mission: Mission, path: FlightPath, situation: Situation) -> Iterator[Fault]:
    plan, is_aloft = mission.plan, situation.here is not None
    if not path.returns_home:
        yield Fault(RETURN, "the mission does not end at home")
    if not is_aloft:
        at_the_ground = Fence((*plan.zones, *plan.passed_zones_at(0.0)), plan.server)
        if zone := at_the_ground.broken_by(mission.takeoff, mission.takeoff):
            yield Fault(ZONES, f"the vehicle stands {zone.violation}: carry it clear")
    legs = [*path.legs, *path.closing_legs]
    profile = Profile.of(legs, plan)
    if path.legs and (plan.terrain or plan.is_level):
        yield from ground_faults(profile.of_the_first(len(path.legs)), plan, is_aloft)
    yield from ceiling_faults(profile, plan, is_aloft)
    yield from zone_faults(profile, plan, situation)
    yield from pad_faults(legs, plan, path.home, is_aloft)
    yield from fence_faults(legs, plan, path.home, situation)
    if plan.terrain and path.legs:
        yield from return_faults(path.legs, plan.terrain.ground, path.home, situation, is_aloft)
    if path.closing_climb_m and situation.limits:
        over_home = replace(path.waypoints[-1], position=path.home, hold_s=1e9)
        returns = situation.limits.returns
        least_m = closing_climb_m(over_home, path.home, situation.home_m, path.flight, returns)
        if path.closing_climb_m > least_m + TOLERANCE_M:
            yield Fault(RETURN, f"the closing return would climb {path.closing_climb_m:.0f} m")


def _size_faults(mission: Mission, path: FlightPath, situation: Situation) -> Iterator[Fault]:
    """Yield a fault if the mission has too many items, or leads beyond the operating radius."""
    if (settings := situation.settings) is None:
        return
    if (count := len(mission.items)) > settings.max_items:
        yield Fault(
            CAPACITY,
            f"the mission has {count} items, and most boards hold {settings.max_items}: "
            f"raise {option('max_items')} if this one holds more",
        )
    home = situation.home or path.home
    distances_m = home.distances_m([stop.position for stop in path.waypoints])
    farthest = int(distances_m.argmax())
    position, name = path.waypoints[farthest].position, path.names[farthest]
    if far := beyond_radius(home, position, settings.operating_radius_m):
        yield Fault(HOME, f"stop {name or position} is {far} from the vehicle's home")

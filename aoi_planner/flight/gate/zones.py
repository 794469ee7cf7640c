"""Checks the legs of a path against the zones, the other drones' pads and the vehicle's fence.

A vehicle that is in a zone already needs a way out. So its path may stay in that zone until the
first waypoint that is outside.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from aoi_planner.core.geodesy import Position
from aoi_planner.core.options import option
from aoi_planner.flight.gate.faults import FENCE, ZONES, Fault, Situation
from aoi_planner.flight.gate.flight_path import Leg
from aoi_planner.flight.gate.heights import PLAN_AGAIN, TOLERANCE_M, Profile
from aoi_planner.flight.limits.vehicle_limits import Limit
from aoi_planner.model.plan import Plan
from aoi_planner.model.stop import Stop
from aoi_planner.model.zones import Fence, Zone

_OF_A_PAD = 0.95  # A path runs along a pad's circle, and must keep out of this share of its radius.
_CHANGE_THE_FENCE = "change the fence, or plan with it"
_MEND_THE_NEWEST = "that zone came with the newest plan, so see why that is not flown"


def zone_faults(
    profile: Profile, plan: Plan, situation: Situation, margin_m: float = 0.0
) -> Iterator[Fault]:
    """Yield a fault if a leg enters a zone, or comes within the margin of one."""
    hazards = plan.terrain.hazards if plan.terrain else ()
    zones, is_aloft = (*plan.zones, *situation.more_zones), situation.here is not None
    for some, kept_m in ((zones, margin_m), (hazards, 0.0)):
        for leg, zone in _breaches(profile.legs, some, plan, is_aloft, kept_m):
            remedy = _MEND_THE_NEWEST if zone in situation.more_zones else PLAN_AGAIN
            yield Fault(ZONES, f"{leg.words} runs {zone.violation}: {remedy}")
            return
    passed = {entry.zone: entry for entry in plan.passed_zones}
    for leg, zone in _breaches(profile.legs, list(passed), plan, False, margin_m):
        number = next(k for k, other in enumerate(profile.legs) if other is leg)
        is_on_it = profile.numbers == number
        is_on_it[:-1] |= is_on_it[1:]  # The leg's first point is numbered with the leg before.
        is_high = np.fmax.reduce(profile.least_m[is_on_it]) > passed[zone].highest_m + TOLERANCE_M
        is_low = np.fmin.reduce(profile.most_m[is_on_it]) < passed[zone].lowest_m - TOLERANCE_M
        if (is_high or is_low) and not (number == 0 and is_aloft and _begins_in(leg, zone, plan)):
            how = "beneath" if is_high else "over"
            yield Fault(
                ZONES,
                f"{leg.words} does not pass {how} {zone.name!r} at {leg.end.altitude_m:.0f} m: "
                f"set {option('altitude_m')}",
            )
            return


def pad_faults(legs: Sequence[Leg], plan: Plan, home: Position, is_aloft: bool) -> Iterator[Fault]:
    """Yield a fault if a leg crosses the pad of a higher drone, or leaves the vehicle's sector.

    A pad on which home or a device stands cannot be avoided. The operator is warned of that.
    """
    places = [home, *(stop.position for stop in plan.route.stops if stop.kind != "via")]
    zones = [
        replace(zone, radius_m=_OF_A_PAD * zone.radius_m)
        for zone in plan.route.keep_out
        if not zone.radius_m or zone.points[0].distances_m(places).min() > zone.radius_m
    ]
    for leg, zone in _breaches(legs, zones, plan, is_aloft):
        where = f"over the pad of {zone.name}" if zone.radius_m else f"outside {zone.name}"
        yield Fault(ZONES, f"{leg.words} runs {where}: {PLAN_AGAIN}")
        return


def fence_faults(
    legs: Sequence[Leg], plan: Plan, home: Position, situation: Situation
) -> Iterator[Fault]:
    """Yield a fault if a leg breaches the vehicle's own fence, or its greatest height."""
    if (limits := situation.limits) is None:
        return
    here_m = (situation.here.altitude_m or 0.0) if situation.here else -math.inf
    for leg in legs if (top := limits.max_height_m) else ():
        height_m = leg.end.altitude_m or 0.0
        if top and height_m - situation.home_m >= top.value and height_m > here_m:
            yield Fault(FENCE, f"{leg.words} {_too_high(height_m - situation.home_m, top)}")
            return
    for leg, zone in _breaches(legs, limits.fence(home), plan, bool(situation.here)):
        yield Fault(FENCE, f"{leg.words} runs {zone.violation} of the vehicle: {_CHANGE_THE_FENCE}")
        return


def rejection_of(stop: Stop, plan: Plan, home: Position, situation: Situation) -> str | None:
    """Return why the autopilot would reject a mission that has an item at this place and height."""
    if (limits := situation.limits) is None:
        return None
    height_m = (stop.altitude_m or 0.0) - situation.home_m
    if (top := limits.max_height_m) and height_m >= top.value:
        return _too_high(height_m, top)
    zone = Fence(limits.fence(home), plan.server).broken_by(stop.position, stop.position)
    return f"is {zone.violation} of the vehicle: {_CHANGE_THE_FENCE}" if zone else None


def _too_high(height_m: float, top: Limit) -> str:
    return (
        f"is at {height_m:.0f} m, which is not below the vehicle's fence at {top.value:g} m "
        f"({top.parameter}): raise that, or fly lower"
    )


def _begins_in(leg: Leg, zone: Zone, plan: Plan) -> bool:
    return Fence([zone], plan.server).broken_by(leg.start.position, leg.start.position) is not None


def _breaches(
    legs: Sequence[Leg], zones: Sequence[Zone], plan: Plan, is_aloft: bool, margin_m: float = 0.0
) -> Iterator[tuple[Leg, Zone]]:
    """Yield each leg with each zone that it violates, other than on the vehicle's way out."""
    if not zones:
        return
    fence, here = Fence(zones, plan.server), legs[0].start.position
    leaving = set(fence.all_broken_by(here, here, margin_m)) if is_aloft else set()
    clear: set[tuple[Position, Position]] = set()
    for leg in legs:
        if (ends := (leg.start.position, leg.end.position)) in clear:
            continue
        broken = list(fence.all_broken_by(*ends, margin_m))
        yield from ((leg, zone) for zone in broken if zone not in leaving)
        if not broken:
            clear.add(ends)
        if leaving:
            leaving &= set(fence.all_broken_by(ends[1], ends[1], margin_m))

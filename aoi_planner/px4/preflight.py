"""Judges PX4's parameters and rally points for the preflight check.

Each parameter has one function. It gets the value found, and returns the verdict and what the value
means, with the value to set unless it passes.
"""

from collections.abc import Callable

from aoi_planner.core.options import option
from aoi_planner.flight.autopilot import Setup
from aoi_planner.flight.findings import Finding, Verdict
from aoi_planner.planning.airspace.zone_notes import crossed
from aoi_planner.planning.fleet.separation import is_in_a_fleet
from aoi_planner.planning.returns import (
    LEAST_CLEARANCE_M,
    least_return_m,
    return_notes,
    returns_from,
    zones_under_returns,
)
from aoi_planner.px4.parameters import FENCE_TERMINATES

PASS, WARN, FAIL = Verdict
Judgement = tuple[Verdict, str]

# These are values of RTL_TYPE. With the first two, home or a nearer rally point is chosen.
_NEAREST_OF_ALL = (0, 3)
_ANY_BUT_HOME = 1
_PART_OF_HOME_M = 10.0  # PX4 ignores a rally point that is this near to home.
_FIRST_ITEM_M = 900.0  # The takeoff item of a mission is kept within this distance of the vehicle.
_IN_MISSION, _IN_HOLD = 1, 2  # These bits of COM_RCL_EXCEPT ignore the loss of the remote control.
_GEOFENCE_WARNS = 1  # Up to this value of GF_ACTION, the vehicle flies on.
_FENCE_RETURNS, _FENCE_LANDS = 3, 5
_HOLDS, _LANDS = "makes the vehicle hover until its battery is low", "lands the vehicle where it is"
_RETURNS, _STOPS = "sets off a straight return", "stops the motors"
_FENCE_ACTIONS = {2: _HOLDS, _FENCE_RETURNS: _RETURNS, FENCE_TERMINATES: _STOPS, 5: _LANDS}
_LOSS_ACTIONS = {1: _HOLDS, 2: _RETURNS, 3: _LANDS, 5: _STOPS, 6: _STOPS}  # Of either link.
_RETURNS_ON_A_LOSS = 2
_RETURNS_FOR_TIME = 3  # This is a value of COM_FLTT_LOW_ACT.
_LANDING_OPTIONAL = (0, 1)  # These are values of MIS_TKO_LAND_REQ.


def _battery_action(value: float, setup: Setup) -> Judgement:
    if value == 0:
        return WARN, "so the vehicle only warns of a low battery, and flies on: set 3"
    return PASS, "so a low battery sets off a failsafe"


def _critical_level(value: float, setup: Setup) -> Judgement:
    if 0 <= setup.reserve_pct <= round(100 * value, 3):
        return WARN, (
            f"so the failsafe may act before a flight ends with its reserve of "
            f"{setup.reserve_pct:g}%: set less than {setup.reserve_pct / 100:g}, or more reserve"
        )
    return PASS, f"so the battery is critical at {value:.0%}"


def _top_speed(value: float, setup: Setup) -> Judgement:
    if setup.plan and value < (speed_mps := setup.plan.flight.speed_mps) - 1e-3:
        return WARN, f"so the vehicle is slower than the plan: set at least {speed_mps:g}"
    return PASS, "the highest speed that a plan can have"


def _fence_action(value: float, setup: Setup) -> Judgement:
    limits, plan = setup.limits, setup.plan
    if not (fence := limits.fence(setup.home)) and not limits.distance_limits:
        return PASS, "but there is no fence"
    if value <= _GEOFENCE_WARNS:
        return WARN, "so a fence stops nothing: set 2 or 3"
    action = _FENCE_ACTIONS.get(int(value), "sets off a failsafe")
    if plan and (zones := zones_under_returns(plan, fence, setup.home)):
        crossing = f"a failsafe's straight return from some points runs {zones[0].violation}"
        if value != _FENCE_RETURNS:
            return WARN, f"so a breach of the fence {action}, and {crossing}: set 3"
    if value in (FENCE_TERMINATES, _FENCE_LANDS):
        return WARN, f"so a breach of the fence {action}: set 2 or 3, unless you must"
    return PASS, f"so a breach of the fence {action}"


def _heights_for_the_terrain(setup: Setup) -> tuple[float, float]:
    """Return the least height of a return that clears the ground, and the one to advise."""
    plan = setup.plan
    if not (plan and plan.terrain):
        return 0.0, 0.0
    returns = returns_from(plan.route, plan.terrain.ground, setup.home)
    least_m, stated_m = returns.needed_m(LEAST_CLEARANCE_M).max(), plan.terrain.return_altitude_m
    # The planner's figure is that of a finer grid. It is advised only if it proves to be safe.
    if stated_m >= least_m:
        return least_m, stated_m
    return least_m, least_return_m(returns, plan.flight.altitude_m)


def _return_altitude(value: float, setup: Setup) -> Judgement:
    plan, (least_m, needed_m) = setup.plan, _heights_for_the_terrain(setup)

    def too_high(trouble: str, advice: str, most_m: float) -> Judgement:
        """Warn of a return that is too high, but never advise a height that the terrain forbids."""
        if most_m < needed_m:
            return WARN, f"so a return {trouble}, but the terrain needs at least {needed_m:g}"
        return WARN, f"so a return {trouble}: {advice}"

    if value < least_m:
        return FAIL, f"so a return could fly into the ground: set {needed_m:g} or more"
    if value < needed_m:
        return WARN, f"so a return could pass lower than the plan: set {needed_m:g} or more"
    if plan:
        flown_m = plan.flight.altitude_m
        advice = f"set {flown_m:g} or less"
        if is_in_a_fleet(plan) and value > flown_m:
            return too_high("climbs into other layers", advice, flown_m)
        if not plan.terrain and (zones := crossed(plan, plan.passed_zones_at(max(value, flown_m)))):
            return too_high(f"may climb into {zones[0].name!r}", advice, flown_m)
    if 0 < (ceiling_m := setup.parameters.get("GF_MAX_VER_DIST", 0.0)) <= value:
        return too_high("climbs through the fence", f"set less than {ceiling_m:g}", ceiling_m - 1)
    return PASS, "the least height of a return, which flies straight: it must clear every obstacle"


def _straight_return(setup: Setup) -> Judgement:
    """Judge where a failsafe's return leads, apart from the ground."""
    plan, return_m = setup.plan, setup.parameters.get("RTL_RETURN_ALT", 0.0)
    if not (plan and (notes := return_notes(plan, return_m, setup.home))):
        return PASS, "it crosses no zone, and stays under any ceiling"
    text = f"it {' and '.join(notes)}"
    if plan.terrain and return_m > (needed_m := plan.terrain.return_altitude_m):
        least = return_notes(plan, needed_m, setup.home)
        text += f". At {needed_m:g} m, the least for the terrain, it " + (
            " and ".join(least) or "would not"
        )
    return WARN, text


def _cone_angle(value: float, setup: Setup) -> Judgement:
    if value <= 0:
        return WARN, "so each flight ends with a climb to RTL_RETURN_ALT over home: set 45"
    return PASS, "so a return that begins over home does not climb"


def _flight_time_action(value: float, setup: Setup) -> Judgement:
    if value == _RETURNS_FOR_TIME:
        return PASS, "so the vehicle returns straight when its battery has only the time for that"
    return PASS, "so only the battery's level sets off a failsafe"


def _longest_flight(value: float, setup: Setup) -> Judgement:
    if value <= 0:
        return PASS, "so a flight may be of any length"
    endurance_s = setup.plan.flight.endurance_s if setup.plan else 0.0
    if 0 < endurance_s <= value:
        return PASS, "so each flight is over before that"
    return WARN, (
        f"so the vehicle returns straight after {value:g} s, and nothing overrides that: "
        f"set {option('endurance_s')} to no more, or set -1"
    )


def _remote_control_action(value: float, setup: Setup) -> Judgement:
    if int(setup.parameters.get("COM_RCL_EXCEPT", 0)) & (_IN_MISSION | _IN_HOLD) == 3:
        return PASS, "but losing a remote control changes nothing in a patrol"
    action = _LOSS_ACTIONS.get(int(value), "sets off a failsafe")
    if value == _RETURNS_ON_A_LOSS:
        return PASS, f"so losing a remote control {action}"
    return WARN, f"so losing a remote control {action}: set 2"


def _return_type(value: float, setup: Setup) -> Judgement:
    if value in _NEAREST_OF_ALL or value == _ANY_BUT_HOME:
        return PASS, "so a return lands at home, unless there is a rally point"
    return FAIL, "so the mission's closing return does not fly straight home: set 0"


def _link_loss(value: float, setup: Setup) -> Judgement:
    if value != 0:
        action = _LOSS_ACTIONS.get(int(value), "sets off a failsafe")
        return WARN, (
            f"so the patrol needs a ground station, whose loss {action}: keep one connected, "
            "or set 0"
        )
    return PASS, "so the mission goes on without any link"


def _remote_control_loss(value: float, setup: Setup) -> Judgement:
    if not int(value) & _IN_MISSION:
        return PASS, "so losing a remote control ends the patrol. With 3 it would go on"
    if not int(value) & _IN_HOLD:
        return WARN, "so a pause beyond the remote control's range becomes a return: set 3"
    return PASS, "so the patrol goes on beyond the remote control's range"


def _landing_item(value: float, setup: Setup) -> Judgement:
    if value in _LANDING_OPTIONAL:
        return PASS, "so a mission may end in a return"
    return FAIL, "so PX4 rejects a mission that ends in a return: set 0"


def _first_item(value: float, setup: Setup) -> Judgement:
    if 0 < value < _FIRST_ITEM_M:
        return WARN, f"so PX4 may reject a mission in flight: set {_FIRST_ITEM_M:g} or more"
    return PASS, "so a mission can be replaced in flight"


_JUDGES: dict[str, Callable[[float, Setup], Judgement]] = {
    "RTL_TYPE": _return_type,
    "RTL_RETURN_ALT": _return_altitude,
    "RTL_CONE_ANG": _cone_angle,
    "COM_LOW_BAT_ACT": _battery_action,
    "COM_FLTT_LOW_ACT": _flight_time_action,
    "COM_FLT_TIME_MAX": _longest_flight,
    "BAT_CRIT_THR": _critical_level,
    "GF_ACTION": _fence_action,
    "NAV_DLL_ACT": _link_loss,
    "NAV_RCL_ACT": _remote_control_action,
    "COM_RCL_EXCEPT": _remote_control_loss,
    "MPC_XY_VEL_MAX": _top_speed,
    "MIS_TKO_LAND_REQ": _landing_item,
    "MIS_DIST_1WP": _first_item,
}
# The limits of the fence and a return are read too, so that the check does not go by older values.
SETUP_PARAMETERS = (*_JUDGES, "GF_MAX_HOR_DIST", "GF_MAX_VER_DIST", "RTL_MIN_DIST")


def check_setup(setup: Setup) -> list[Finding]:
    """Return a line for the rally points, one for a straight return, and one for each parameter."""
    verdict, text = _rally_points(setup)
    findings = [Finding(verdict, "rally points", text)]
    if setup.plan and setup.plan.devices:
        verdict, text = _straight_return(setup)
        findings.append(Finding(verdict, "a failsafe's return", text))
    for name, judge in _JUDGES.items():
        if (value := setup.parameters.get(name)) is None:
            findings.append(Finding(WARN, name, "the vehicle has not told it"))
        else:
            verdict, meaning = judge(value, setup)
            findings.append(Finding(verdict, name, f"{value:g}, {meaning}"))
    return findings


def _rally_points(setup: Setup) -> Judgement:
    """Judge whether the mission's closing return, or any other, would land at a rally point."""
    home, start = setup.home, setup.last_waypoint
    if setup.rally_points is None:
        return WARN, "they could not be read: see in the ground station that there are none"
    points = [
        point
        for point in setup.rally_points
        if not home or point.distance_m(home) > _PART_OF_HOME_M
    ]
    if not points:
        return PASS, "there are none away from home"
    nearest = min(points, key=start.distance_m) if start else points[0]
    is_nearer = home and start and start.distance_m(nearest) < start.distance_m(home)
    if is_nearer or setup.parameters.get("RTL_TYPE") == _ANY_BUT_HOME:
        return FAIL, f"the mission would land at {nearest}, not at home: delete the rally points"
    return WARN, (
        f"there are {len(points)}, and a return from the route lands at the nearest, such as "
        f"{nearest}: delete them unless you want that"
    )

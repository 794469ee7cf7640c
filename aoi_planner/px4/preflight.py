"""Judges PX4's parameters and rally points for the preflight check.

Each parameter has one function. It gets the value found, and returns the verdict and what the value
means, with the value to set unless it passes.
"""

from collections.abc import Callable

from aoi_planner.flight.autopilot import Setup
from aoi_planner.flight.findings import Finding, Verdict
from aoi_planner.planning.airspace.zone_notes import crossed
from aoi_planner.planning.fleet.separation import is_in_a_fleet

PASS, WARN, FAIL = Verdict
Judgement = tuple[Verdict, str]

# These are values of RTL_TYPE. With the first two, home or a nearer rally point is chosen.
_NEAREST_OF_ALL = (0, 3)
_ANY_BUT_HOME = 1
_PART_OF_HOME_M = 10.0  # PX4 ignores a rally point that is this near to home.
_FIRST_ITEM_M = 900.0  # The takeoff item of a mission is kept within this distance of the vehicle.
_IN_MISSION, _IN_HOLD = 1, 2  # These bits of COM_RCL_EXCEPT ignore the loss of the remote control.
_GEOFENCE_WARNS = 1  # Up to this value of GF_ACTION, the vehicle flies on.
_GRAZING_M = 5.0  # A return that comes this near to the ground counts as flying into it.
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
    if value <= _GEOFENCE_WARNS:
        return WARN if setup.has_fence else PASS, "so a fence stops nothing: set 2 or 3"
    return PASS, "so a breach of a fence sets off a failsafe"


def _return_altitude(value: float, setup: Setup) -> Judgement:
    plan = setup.plan
    needed_m = plan.terrain.return_altitude_m if plan and plan.terrain else 0.0

    def too_high(trouble: str, advice: str, most_m: float) -> Judgement:
        """Warn of a return that is too high, but never advise a height that the terrain forbids."""
        if most_m < needed_m:
            return WARN, f"so a return {trouble}, but the terrain needs at least {needed_m:g}"
        return WARN, f"so a return {trouble}: {advice}"

    if plan:
        flown_m = plan.flight.altitude_m
        if plan.terrain and value < needed_m:
            if value < needed_m - flown_m + _GRAZING_M:
                return FAIL, f"so a return could fly into the ground: set {needed_m:g} or more"
            return WARN, f"so a return could pass lower than the plan: set {needed_m:g} or more"
        advice = f"set {flown_m:g} or less"
        if is_in_a_fleet(plan) and value > flown_m:
            return too_high("climbs into other layers", advice, flown_m)
        if zones := crossed(plan, plan.passed_zones_at(max(value, flown_m))):
            return too_high(f"may climb into {zones[0].name!r}", advice, flown_m)
    if 0 < (ceiling_m := setup.parameters.get("GF_MAX_VER_DIST", 0.0)) <= value:
        return too_high("climbs through the fence", f"set less than {ceiling_m:g}", ceiling_m - 1)
    return PASS, "the least height of a return, which flies straight: it must clear every obstacle"


def _return_type(value: float, setup: Setup) -> Judgement:
    if value in _NEAREST_OF_ALL or value == _ANY_BUT_HOME:
        return PASS, "so a return lands at home, unless there is a rally point"
    return FAIL, "so the mission's closing return does not fly straight home: set 0"


def _link_loss(value: float, setup: Setup) -> Judgement:
    if value != 0:
        return WARN, "so the patrol needs a ground station: keep one connected, or set 0"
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
    "COM_LOW_BAT_ACT": _battery_action,
    "BAT_CRIT_THR": _critical_level,
    "GF_ACTION": _fence_action,
    "NAV_DLL_ACT": _link_loss,
    "COM_RCL_EXCEPT": _remote_control_loss,
    "MPC_XY_VEL_MAX": _top_speed,
    "MIS_TKO_LAND_REQ": _landing_item,
    "MIS_DIST_1WP": _first_item,
}
# The limits of the fence are read too, so that the check does not go by older values.
SETUP_PARAMETERS = (*_JUDGES, "GF_MAX_HOR_DIST", "GF_MAX_VER_DIST")


def check_setup(setup: Setup) -> list[Finding]:
    """Return a line for the rally points, and one for each parameter."""
    verdict, text = _rally_points(setup)
    findings = [Finding(verdict, "rally points", text)]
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

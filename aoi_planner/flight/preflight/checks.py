"""Judges home, the ground, the battery, the fence and the size of the mission for any autopilot.

Each function returns one line of the preflight check. A line fails only if a start would be plainly
unsafe, or could not work. What is not known is a warning.
"""

import math
from itertools import pairwise

from aoi_planner.core.geodesy import Position
from aoi_planner.core.options import option
from aoi_planner.flight.battery_gauge import BatteryGauge
from aoi_planner.flight.findings import Finding, Verdict
from aoi_planner.flight.gate.faults import GROUND
from aoi_planner.flight.gate.plan_change import home_objection, unit_objection
from aoi_planner.flight.limits.vehicle_limits import VehicleLimits
from aoi_planner.flight.mission.mission import Mission
from aoi_planner.flight.mission.way_home import NEAR_HOME_M
from aoi_planner.flight.sync.battery_guard import outlasting
from aoi_planner.mavlink.telemetry import Telemetry
from aoi_planner.model.flight_time import vertical_s
from aoi_planner.model.heights import ELEVATION_ERROR_M
from aoi_planner.model.plan import Plan
from aoi_planner.model.zones import Fence

PASS, WARN, FAIL = Verdict

# Each pair is the limit for a warning and the limit for a failure.
_FROM_HOME_M = (5.0, 10.0)
_HEIGHT_M = (2.0, 5.0)
_NEW_HOME = "switch to Hold mode, set home in the ground station, or restart the autopilot"
_FULL_PCT = 90.0  # An endurance is taken to be that of a battery with at least this much.
_HALF_PCT = 50.0  # Below this level, a battery whose drain is unknown is judged by the next value.
_MOST_S_PER_PCT = 36.0  # A full battery lasts an hour at best.


def check_home(telemetry: Telemetry, plan: Plan | None) -> Finding:
    """Check that home is where the vehicle stands. Its returns and all heights depend on that."""
    fix, home = telemetry.fix, telemetry.home
    if fix is None or home is None:
        return Finding(FAIL, "home", "the vehicle has no position or no home yet: wait for a fix")
    if telemetry.armed:
        return Finding(PASS, "home", f"at {home}")
    away_m, height_m = fix.position.distance_m(home), fix.height_m
    verdict = max(_graded(away_m, _FROM_HOME_M), _graded(abs(height_m), _HEIGHT_M))
    found = f"it is {away_m:.0f} m from the vehicle, which reports a height of {height_m:.1f} m"
    if verdict is not PASS:
        return Finding(verdict, "home", f"{found} on the ground: {_NEW_HOME}")
    if plan and (objection := home_objection(plan, home)):
        return Finding(FAIL, "home", objection)
    pad_m = home.distance_m(plan.route.pad) if plan else 0.0
    if pad_m > NEAR_HOME_M:
        text = f"it is {pad_m:.0f} m from the server, and that way is flown twice on each battery"
        return Finding(WARN, "home", f"{text}: start at the server")
    return Finding(PASS, "home", found)


def check_ground(telemetry: Telemetry, plan: Plan | None) -> list[Finding]:
    """Check the raster against the vehicle's own height above the sea, if the plan has terrain."""
    if plan is None or plan.terrain is None or telemetry.fix is None:
        return []
    measured_m, planned_m = telemetry.ground_amsl_m, plan.terrain.above_the_sea_m
    if objection := unit_objection(plan, measured_m):
        return [Finding(FAIL, GROUND, objection)]
    found = f"the plan has {planned_m:,.0f} m at home, and the vehicle measures {measured_m:,.0f} m"
    if abs(planned_m - measured_m) <= ELEVATION_ERROR_M:
        return [Finding(PASS, GROUND, found)]
    advice = "check that the raster is the right one, and has no trees or roof at the pad"
    return [Finding(WARN, GROUND, f"{found}. A datum would cancel, but {advice}")]


def check_battery(gauge: BatteryGauge, mission: Mission | None) -> Finding:
    """Check that the battery on the ground lasts at least for the mission's first device."""
    endurance_s = mission.plan.flight.endurance_s if mission else 0.0
    worst, reserve_pct = gauge.worst, gauge.reserve_pct
    if reserve_pct < 0:
        text = f"its report is ignored: set {option('battery_reserve_pct')} to 15"
        return Finding(PASS if endurance_s else WARN, "battery", text)
    if worst is None or math.isnan(worst.level_pct):
        text = "the vehicle reports no level: set up its power module, or set an endurance"
        return Finding(WARN, "battery", text)
    found = f"{worst.level_pct:.0f}% (battery {worst.id}), with a reserve of {reserve_pct:g}%"
    usable_pct, lasts_s = worst.level_pct - reserve_pct, gauge.next_flight_s()
    if lasts_s is None and worst.level_pct < _HALF_PCT:
        lasts_s = usable_pct * max(_MOST_S_PER_PCT, endurance_s / max(1.0, 100 - reserve_pct))
    if usable_pct <= 0 or (mission and lasts_s and lasts_s < _one_device_s(mission)):
        return Finding(FAIL, "battery", f"{found}, would serve no device: charge or swap it")
    if worst.level_pct < (_FULL_PCT if endurance_s else _HALF_PCT):
        return Finding(WARN, "battery", f"{found}, may cut the flight short: charge or swap it")
    return Finding(PASS, "battery", found)


def check_laps(mission: Mission) -> Finding:
    """Check that the mission would end in time if the bridge died."""
    if not mission.plan.flight.endurance_s and (text := outlasting(mission.laps, mission.cycle_s)):
        return Finding(WARN, "laps", text)
    return Finding(PASS, "laps", f"{mission.laps}, of {mission.cycle_s:.0f} s each")


def check_fence(limits: VehicleLimits, fault: str, home: Position | None) -> Finding:
    """Check that the vehicle has a fence, and has loaded it. `fault` says why it is unread."""
    if fault:
        return Finding(WARN, "fence", f"it could not be read: {fault}")
    if home and (zone := Fence(limits.zones, home).broken_by(home, home)):
        text = f"home is {zone.violation}, and the vehicle may have dropped that shape"
        return Finding(FAIL, "fence", f"{text}: carry it clear, and upload the fence again")
    if any(a.radius_m and not b.radius_m for a, b in pairwise(limits.zones)):
        text = "a circle comes before a polygon, which the vehicle misreads: put the polygons first"
        return Finding(WARN, "fence", text)
    found = [f"{len(limits.zones)} shapes"] if limits.zones else []
    found += [f"{limit.parameter} is {limit.value:g}" for limit in limits.distance_limits]
    if not found:
        return Finding(WARN, "fence", "there is none: set the limits of your site")
    return Finding(PASS, "fence", ", ".join(found))


def _graded(value: float, limits: tuple[float, float]) -> Verdict:
    warn_above, fail_above = limits
    if value > fail_above:
        return FAIL
    return WARN if value > warn_above else PASS


def _one_device_s(mission: Mission) -> float:
    """Return the least time of a flight that serves only the mission's first device."""
    plan, server = mission.plan, mission.cycle[-1]
    first = next((stop for stop in mission.cycle if stop.kind == "device"), server)
    way_s = plan.leg_s(mission.takeoff, first) + plan.leg_s(first.position, server)
    way_s += server.position.distance_m(mission.takeoff) / plan.flight.speed_mps
    return way_s + vertical_s(plan.flight, plan.route.takeoff_m(plan.flight))

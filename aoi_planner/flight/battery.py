"""Tells how long the vehicle can still fly, by the plan's endurance and by its battery reports.

The endurance counts from arming, and `BatteryGauge` reads the reports. A mission should hold only
the laps that both allow, so that it stays safe if the bridge dies. If the next loop would use up
the reserve, the flight is to end at the server. This module only decides that the mission must be
changed. It sends nothing, and does not replace the autopilot's battery failsafe.
"""

import math

from aoi_planner.flight.battery_gauge import BatteryGauge, Estimate
from aoi_planner.flight.gate.gate import leeway_s
from aoi_planner.flight.mission.climb import must_climb
from aoi_planner.flight.tracking.progress import Progress
from aoi_planner.mavlink.dialect import Message
from aoi_planner.mavlink.telemetry import Telemetry
from aoi_planner.model.flight_time import climb_s, descent_s
from aoi_planner.model.plan import Plan

# The next loop is judged from this long before the server, or half its time if longer.
_DECIDING_S = 45.0
# At a waypoint, the reported target trails the vehicle, which adds up to this much to the time that
# is left. So a smaller excess counts only once it has lasted as long.
_TRAILING_S = 3.0


class BatteryBudget:
    """Compares the time that the vehicle has left with the time that its mission needs.

    An argument `home_s` is the time from the mission's last visit to the server until over home.
    """

    def __init__(self, telemetry: Telemetry, reserve_pct: float) -> None:
        self.gauge = BatteryGauge(telemetry, reserve_pct)
        self.low = False
        """Whether the battery report has called for an early end. It stays true until disarming."""
        self.top_speed_mps = math.inf
        """The vehicle's speed cap. If a plan is faster, the charge lasts for less of that plan."""
        self._telemetry = telemetry
        self._over_since_s = math.inf

    def receive(self, message: Message) -> None:
        """Take a message from our autopilot."""
        self.gauge.receive(message)
        self.low = self.low and self._telemetry.armed

    def allowance_s(self, plan: Plan) -> float:
        """Return how long the vehicle can fly at its altitude before the descent must begin.

        Any climb that is still to come is taken off. The battery report counts only once `low` is
        true. Until then, the result is infinite for a plan without an endurance.
        """
        return self.estimate_s(plan) if self.low else self.by_endurance_s(plan)

    def estimate_s(self, plan: Plan, estimate: Estimate = Estimate.LIKELY) -> float:
        """Return the allowance with the battery report counted in, even if it is not yet `low`."""
        return min(self.by_endurance_s(plan), self._by_report_s(plan, estimate))

    def must_cut_short(self, progress: Progress, home_s: float = 0.0) -> bool:
        """Return whether the mission must be shortened because it would outlast the battery.

        This also sets `low`, when the reported time does not last to the end of the present loop
        or, late in that loop, of the next, or plainly not to the end of the lap. Otherwise it is
        true if the whole mission is too long, and there is still a lap or a device to give up.
        """
        plan, ends_s = progress.mission.plan, self._ends_s(progress, home_s)
        if not ends_s:
            return False
        if not self.low:
            # The next loop is judged late in the present one, when the estimate is at its best.
            deciding = ends_s[1:] and ends_s[0] - home_s < max(
                _DECIDING_S, (ends_s[1] - ends_s[0]) / 2
            )
            loops = sum(stop.kind == "server" for stop in progress.rest_of_lap)
            is_loop_too_long = ends_s[1 if deciding else 0] > self._by_report_s(plan)
            longest_s = self._by_report_s(plan, Estimate.LONGEST) + leeway_s(plan)
            self.low = is_loop_too_long or ends_s[loops - 1] > longest_s
            if self.low:
                return True
        to_give_up = progress.laps_left > 1 or any(s.kind == "device" for s in progress.rest_of_lap)
        estimate = Estimate.LIKELY if self.low else Estimate.LONGEST
        over_s = ends_s[-1] - self.estimate_s(plan, estimate) - leeway_s(plan)
        now_s = self._telemetry.time_s
        self._over_since_s = min(self._over_since_s, now_s) if over_s > 0 else math.inf
        return to_give_up and max(over_s, now_s - self._over_since_s) > _TRAILING_S

    def allows_another_lap(self, progress: Progress, home_s: float) -> bool:
        """Return whether a lap that was given up for an early estimate plainly fits after all."""
        mission = progress.mission
        if self.low or mission.part or progress.laps_given_up < 1:
            return False
        ends_s, left_s = (
            self._ends_s(progress, home_s),
            self.estimate_s(mission.plan, Estimate.SHORTEST),
        )
        return bool(ends_s) and ends_s[-1] + mission.cycle_s + leeway_s(mission.plan) < left_s

    def warnings(self, plan: Plan, progress: Progress | None = None) -> list[str]:
        """Return a warning if the flight ends early, or if the endurance is used up."""
        is_last = progress and progress.laps_left == 1 and progress.laps_given_up >= 1
        is_by_report = self._by_report_s(plan) < self.by_endurance_s(plan)
        if self.low or (is_last and is_by_report):
            return ["the battery will not last another loop, so this flight ends at the server"]
        overdrawn_s = -self.allowance_s(plan) - descent_s(
            plan.flight, plan.route.takeoff_m(plan.flight)
        )
        if self._telemetry.armed and overdrawn_s > leeway_s(plan):
            return ["the endurance is used up: bring the vehicle home"]
        return []

    def _ends_s(self, progress: Progress, home_s: float) -> list[float]:
        """Return when the vehicle would be over home after each of its next visits to the server.

        The list is empty if there is no limit to go by, or nothing to change about the mission.
        """
        plan, fix = progress.mission.plan, self._telemetry.fix
        if fix is None or progress.on_last_leg or not progress.under_way:
            return []
        if self.estimate_s(plan) == math.inf and progress.laps_given_up < 1:
            return []
        return [end_s + home_s for end_s in progress.server_visits_s(fix.position)]

    def by_endurance_s(self, plan: Plan) -> float:
        """Return the allowance by the endurance alone, which is infinite without one."""
        left_s = (plan.flight.endurance_s or math.inf) - self._telemetry.flown_s
        return left_s - self._vertical_s(plan)

    def _by_report_s(self, plan: Plan, estimate: Estimate = Estimate.LIKELY) -> float:
        pace = min(1.0, self.top_speed_mps / plan.flight.speed_mps)
        return pace * (self.gauge.left_s(estimate) - self._vertical_s(plan))

    def _vertical_s(self, plan: Plan) -> float:
        """Return the time of the descent, and of any climb that is still to come."""
        flight, fix = plan.flight, self._telemetry.fix
        height_m = plan.route.takeoff_m(flight)
        to_climb = 1 - min(1.0, fix.height_m / height_m) if fix else 1.0
        if not (plan.is_level or must_climb(fix, plan)):
            to_climb = 0.0  # It may be in a valley, and the times of its legs hold the climbs.
        return to_climb * climb_s(flight, height_m) + descent_s(flight, height_m)

"""Tells how long the vehicle can still fly, by the plan's endurance and by its battery report.

The endurance counts from arming. The report is BATTERY_STATUS: we go by its time remaining, or else
by a straight line fitted to the recent percentages. If the next loop would use up the reserve, the
flight is to end at the server. This module only decides that the mission must be shortened. It
sends nothing, and does not replace the autopilot's battery failsafe.
"""

import math
from collections import deque

import numpy as np

from aoi_planner.flight.tracking.progress import Progress
from aoi_planner.mavlink.dialect import Message
from aoi_planner.mavlink.telemetry import Telemetry
from aoi_planner.model.flight_time import climb_s, descent_s
from aoi_planner.model.plan import Plan

_LEEWAY = 0.01  # The share of the endurance by which an estimate may exceed it.
_LEEWAY_S = 5.0  # The least leeway, however short the endurance is.
# The drain is not measured for this long after arming, because a battery sags at the takeoff. In
# PX4 SITL its level falls for half a minute, and then only wavers.
_SETTLING_S = 40.0
_NOISE_PCT = 2.0  # A fall of no more than this is taken for noise, and not for a drain.
_WATCHED_S = 40.0  # The reports must span this long before the drain is estimated from them.
_REMEMBERED_S = 240.0  # Reports that are older than this are dropped.
_SMOOTHED_S = 8.0  # The present level is the median of the reports of this long.
# The next loop is judged from this long before the server, or half its time if longer.
_DECIDING_S = 45.0


class BatteryBudget:
    """Holds the battery reports of this flight, and compares the time left with the mission."""

    def __init__(self, telemetry: Telemetry, reserve_pct: float) -> None:
        self.low = False
        """Whether the battery report has called for an early end. It stays true until disarming."""
        self._telemetry = telemetry
        self._reserve_pct = reserve_pct
        self._reports: deque[tuple[float, float]] = deque(maxlen=1000)  # Times and percentages.
        self._time_remaining_s = 0.0

    def receive(self, message: Message) -> None:
        """Record a BATTERY_STATUS of battery 0 or 1. While disarmed, forget the levels so far."""
        if not self._telemetry.armed:
            self.low = False
            self._reports.clear()
        elif message.get_type() == "BATTERY_STATUS" and message.id in (0, 1):
            self._time_remaining_s = max(0.0, message.time_remaining)
            now_s, reports = self._telemetry.time_s, self._reports
            while reports and reports[0][0] < now_s - _REMEMBERED_S:
                reports.popleft()
            if 0 <= message.battery_remaining <= 100:
                reports.append((now_s, message.battery_remaining))

    def allowance_s(self, plan: Plan) -> float:
        """Return how long the vehicle can fly at its altitude before the descent must begin.

        Any climb that is still to come is taken off. The battery report counts only once `low` is
        true. Until then, the result is infinite for a plan without an endurance.
        """
        flight, telemetry = plan.flight, self._telemetry
        left_s = (flight.endurance_s or math.inf) - self._flown_s
        to_climb = (
            1 - min(1.0, telemetry.fix.height_m / flight.altitude_m) if telemetry.fix else 1.0
        )
        if self.low:
            left_s = min(left_s, self._reported_s())
        return left_s - to_climb * climb_s(flight) - descent_s(flight)

    def leeway_s(self, plan: Plan) -> float:
        """Return how far an estimate may exceed the endurance before any stop is given up."""
        return max(_LEEWAY_S, _LEEWAY * plan.flight.endurance_s)

    def must_cut_short(self, progress: Progress) -> bool:
        """Return whether the mission must be shortened because it would outlast the battery.

        This also sets `low`, when the reported time does not last to the end of the present loop
        or, late in that loop, of the next. Otherwise it is true if the whole mission exceeds the
        allowance and the leeway, and there is still a lap or a device to give up.
        """
        plan, fix = progress.mission.plan, self._telemetry.fix
        if fix is None or progress.on_last_leg or not progress.under_way:
            return False
        reported_s = self._reported_s() - descent_s(plan.flight)
        if reported_s == math.inf and not plan.flight.endurance_s:
            return False
        ends_s = progress.server_visits_s(fix.position)
        if not self.low:
            # The next loop is judged late in the present one, when the estimate is at its best.
            deciding = ends_s[1:] and ends_s[0] < max(_DECIDING_S, (ends_s[1] - ends_s[0]) / 2)
            self.low = ends_s[1 if deciding else 0] > reported_s
            if self.low:
                return True
        to_give_up = progress.laps_left > 1 or any(s.kind == "device" for s in progress.rest_of_lap)
        return to_give_up and ends_s[-1] > self.allowance_s(plan) + self.leeway_s(plan)

    def warnings(self, plan: Plan) -> list[str]:
        """Return a warning if the battery is low or the endurance is used up."""
        if self.low:
            return ["the battery will not last another loop, so this flight ends at the server"]
        if self._telemetry.armed and self.allowance_s(plan) < -self.leeway_s(plan) - descent_s(
            plan.flight
        ):
            return ["the endurance is used up: bring the vehicle home"]
        return []

    @property
    def _flown_s(self) -> float:
        """The time since arming, or since first contact if the time of arming is unknown."""
        telemetry = self._telemetry
        armed_s = telemetry.first_heard_s if telemetry.armed_s is None else telemetry.armed_s
        return telemetry.time_s - armed_s if telemetry.armed else 0.0

    def _reported_s(self) -> float:
        """Return the time until only the reserve is left, or infinity without a report to go by."""
        if not self._reports or self._reserve_pct < 0:
            return math.inf
        times_s, levels_pct = np.array(self._reports).T
        level_pct = float(np.median(levels_pct[times_s >= times_s[-1] - _SMOOTHED_S]))
        usable_pct = level_pct - self._reserve_pct
        if usable_pct <= 0:
            return 0.0
        if self._time_remaining_s:
            return self._time_remaining_s * usable_pct / level_pct
        settled = times_s >= self._telemetry.time_s - self._flown_s + _SETTLING_S
        times_s, levels_pct = times_s[settled] - self._telemetry.time_s, levels_pct[settled]
        if len(times_s) < 3 or (watched_s := times_s[-1] - times_s[0]) < _WATCHED_S:
            return math.inf
        slope, now_pct = np.polyfit(times_s, levels_pct, 1)
        drained = -slope * watched_s > _NOISE_PCT
        return float((now_pct - self._reserve_pct) / -slope) if drained else math.inf

"""How long the vehicle can still fly: by the plan's endurance, and by its own battery report."""

import math
from collections import deque

import numpy as np

from aoi_planner.mavlink.progress import Progress
from aoi_planner.mavlink.telemetry import Telemetry
from aoi_planner.mavlink.wire import Message
from aoi_planner.patrol.flight_time import climb_s, descent_s
from aoi_planner.patrol.plan import Plan

_LEEWAY, _LEEWAY_S = 0.01, 5.0
# A battery sags at the takeoff. SITL's falls for half a minute, and then only wavers.
_SETTLING_S, _NOISE_PCT = 40.0, 2.0
_WATCHED_S, _REMEMBERED_S, _SMOOTHED_S = 40.0, 240.0, 8.0
_DECIDING_S = 45.0


class Energy:
    def __init__(self, vehicle: Telemetry, reserve_pct: float) -> None:
        self.low = False
        """Whether the battery report has ended this flight."""
        self._vehicle = vehicle
        self._reserve_pct = reserve_pct
        self._reports: deque[tuple[float, float]] = deque(maxlen=1000)  # Times and percentages.
        self._told_s = 0.0

    def receive(self, message: Message) -> None:
        if not self._vehicle.armed:
            self.low = False
            self._reports.clear()
        elif message.get_type() == "BATTERY_STATUS" and message.id in (0, 1):
            self._told_s = max(0.0, message.time_remaining)
            now_s, reports = self._vehicle.time_s, self._reports
            while reports and reports[0][0] < now_s - _REMEMBERED_S:
                reports.popleft()
            if 0 <= message.battery_remaining <= 100:
                reports.append((now_s, message.battery_remaining))

    def allowance_s(self, plan: Plan) -> float:
        """For flying at the patrol's height, until the descent must begin."""
        flight, vehicle = plan.flight, self._vehicle
        left_s = (flight.endurance_s or math.inf) - self._flown_s
        to_climb = 1 - min(1.0, vehicle.fix.height_m / flight.altitude_m) if vehicle.fix else 1.0
        if self.low:
            left_s = min(left_s, self._reported_s())
        return left_s - to_climb * climb_s(flight) - descent_s(flight)

    def leeway_s(self, plan: Plan) -> float:
        """How far an estimate may exceed the endurance before anything is given up."""
        return max(_LEEWAY_S, _LEEWAY * plan.flight.endurance_s)

    def must_cut_short(self, progress: Progress) -> bool:
        """Whether the mission goes on for longer than the battery."""
        plan, fix = progress.mission.plan, self._vehicle.fix
        if fix is None or progress.on_last_leg or not progress.under_way:
            return False
        reported_s = self._reported_s() - descent_s(plan.flight)
        if reported_s == math.inf and not plan.flight.endurance_s:
            return False
        ends_s = progress.server_visits_s(fix.position)
        if not self.low:
            # Late in the loop, when the estimate is at its best.
            deciding = ends_s[1:] and ends_s[0] < max(_DECIDING_S, (ends_s[1] - ends_s[0]) / 2)
            self.low = ends_s[1 if deciding else 0] > reported_s
            if self.low:
                return True
        to_give_up = progress.laps_left > 1 or any(s.kind == "device" for s in progress.rest_of_lap)
        return to_give_up and ends_s[-1] > self.allowance_s(plan) + self.leeway_s(plan)

    def warnings(self, plan: Plan) -> list[str]:
        if self.low:
            return ["the battery will not last another loop, so this flight ends at the server"]
        if self._vehicle.armed and self.allowance_s(plan) < -self.leeway_s(plan) - descent_s(
            plan.flight
        ):
            return ["the endurance is used up: bring the vehicle home"]
        return []

    @property
    def _flown_s(self) -> float:
        vehicle = self._vehicle
        armed_s = vehicle.first_heard_s if vehicle.armed_s is None else vehicle.armed_s
        return vehicle.time_s - armed_s if vehicle.armed else 0.0

    def _reported_s(self) -> float:
        """Until only the reserve is left. Infinite without a report to go by."""
        if not self._reports or self._reserve_pct < 0:
            return math.inf
        times_s, levels_pct = np.array(self._reports).T
        level_pct = float(np.median(levels_pct[times_s >= times_s[-1] - _SMOOTHED_S]))
        usable_pct = level_pct - self._reserve_pct
        if usable_pct <= 0:
            return 0.0
        if self._told_s:
            return self._told_s * usable_pct / level_pct
        settled = times_s >= self._vehicle.time_s - self._flown_s + _SETTLING_S
        times_s, levels_pct = times_s[settled] - self._vehicle.time_s, levels_pct[settled]
        if len(times_s) < 3 or (watched_s := times_s[-1] - times_s[0]) < _WATCHED_S:
            return math.inf
        slope, now_pct = np.polyfit(times_s, levels_pct, 1)
        drained = -slope * watched_s > _NOISE_PCT
        return float((now_pct - self._reserve_pct) / -slope) if drained else math.inf

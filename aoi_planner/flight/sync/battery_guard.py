"""Sees to it that a flight ends before the battery does, and says when it cannot.

The guard has the mission written again whenever it no longer fits the battery. If that upload keeps
failing, it points the vehicle at the way home that the old mission already has. It changes no
flight mode, so a vehicle that is paused or taken over can only be warned about.
"""

import math
from enum import Enum, auto

from aoi_planner.flight.findings import Finding, Verdict
from aoi_planner.flight.mission.climb import must_climb
from aoi_planner.flight.mission.way_home import NEAR_HOME_M, way_home_s
from aoi_planner.flight.record import RECORD
from aoi_planner.flight.sync.constraints import MissionConstraints
from aoi_planner.flight.sync.onboard_mission import OnboardMission, ReuploadReason
from aoi_planner.flight.tracking.progress import Progress
from aoi_planner.mavlink.modes import FlightMode
from aoi_planner.mavlink.telemetry import Telemetry
from aoi_planner.model.plan import Plan

_NOTICE_S = 60.0  # A vehicle that is held is called home this long before it has to leave.
_FIRST_REPORT_S = 12.0  # The first battery report is waited for this long.
_ASKING_AGAIN_S = 30.0  # After a try at another lap has gained none, the next waits this long.
_LONG_FLIGHT_S = 15 * 60.0  # A usual battery may not last for longer than this.
_LONGEST_FLIGHT_S = 60 * 60.0  # No battery of a multicopter lasts for longer than this.


class Control(Enum):
    """Says who has the vehicle, which decides how much the guard can do for it."""

    FLYING = auto()  # It is flying our mission.
    OURS = auto()  # It is on the ground, or we have paused it or sent it home.
    TAKEN_OVER = auto()
    LINK_LOST = auto()


def outlasting(laps: int, cycle_s: float) -> str | None:
    """Return a warning if a mission that no endurance limits is too long for a battery."""
    if laps * cycle_s <= _LONG_FLIGHT_S:
        return None
    how = "outlasts any" if laps * cycle_s > _LONGEST_FLIGHT_S else "may outlast the"
    return (
        f"without an endurance, the mission of {laps} laps {how} battery if the bridge dies "
        "or is not running: set an endurance, or fewer laps"
    )


class BatteryGuard:
    """Compares the mission that the vehicle holds with its battery."""

    def __init__(
        self,
        telemetry: Telemetry,
        constraints: MissionConstraints,
        onboard: OnboardMission,
        laps: int,
    ) -> None:
        """`laps` is how many laps a whole flight has."""
        self._telemetry = telemetry
        self._limits_reader = constraints.limits_reader
        self._budget = constraints.battery
        self._onboard = onboard
        self._laps = laps
        self._stuck_with: Progress | None = None
        self._has_failed_to_shorten = False
        self._no_lap_until_s = -math.inf

    @property
    def needs_shortening(self) -> bool:
        """Whether the vehicle is in the air on a mission that is too long for its battery."""
        return self._telemetry.armed and self._onboard.reupload_reason is ReuploadReason.BATTERY

    @property
    def awaits_the_drain(self) -> bool:
        """Whether a mission from before a restart must stand until the drain is known again.

        It may have been shortened for the battery. The autopilot does not tell how many of its laps
        are left, so a new mission could have more.
        """
        progress, telemetry, gauge = self._onboard.progress, self._telemetry, self._budget.gauge
        if progress is None or not telemetry.armed:
            return False
        if progress.laps.is_known:  # A start has replaced it by one lap, and the others are owed.
            return progress.laps_given_up >= 1 and gauge.is_measuring
        mission = progress.mission
        whole = mission.from_the_pad(mission.plan, mission.route, self._laps)
        is_unheard = gauge.worst is None and not self._has_waited_for_a_report
        return not mission.part and mission.laps < whole.laps and (gauge.is_measuring or is_unheard)

    def check(self) -> bool:
        """Have the mission written again if it has too many laps for the battery, or too few.

        Return whether it has only now been found too long.
        """
        progress = self._onboard.progress
        if progress is None or not self._telemetry.armed or progress.mission.only_leads_home:
            return False
        home_s, was_known = self.home_s(progress), self.needs_shortening
        if self._budget.must_cut_short(progress, home_s):
            if not was_known:
                RECORD.info("the mission is longer than the battery lasts: shortening it")
                self._has_failed_to_shorten = False
            self._onboard.require_reupload(ReuploadReason.BATTERY)
        elif self._may_ask_for_a_lap and self._budget.allows_another_lap(progress, home_s):
            self._onboard.require_reupload(ReuploadReason.BATTERY_LASTS)
        return self.needs_shortening and not was_known

    @property
    def _may_ask_for_a_lap(self) -> bool:
        return not self.awaits_the_drain and self._telemetry.time_s >= self._no_lap_until_s

    def on_no_lap_gained(self) -> None:
        """Note that a new mission has no more laps than the old, although one seemed to fit."""
        self._onboard.withdraw(ReuploadReason.BATTERY_LASTS)
        self._no_lap_until_s = self._telemetry.time_s + _ASKING_AGAIN_S

    def is_still_too_long(self) -> bool:
        """Return whether a mission that cannot be shortened still outlasts the battery."""
        progress = self._onboard.progress
        if progress and self._budget.must_cut_short(progress, self.home_s(progress)):
            self._stuck_with = progress
            return True
        self._onboard.withdraw(ReuploadReason.BATTERY)
        return False

    def on_failed_upload(self) -> None:
        """Note that an upload has failed or been refused, and that no other is under way."""
        self._has_failed_to_shorten = self.needs_shortening

    def turn_home_if_due(self, now_s: float) -> None:
        """End a flight whose mission could not be shortened, by skipping to its way home.

        That is done at the server, from where the way home is clear, if another loop does not fit.
        Anywhere else it is done only when the time is up, and never over terrain.
        """
        progress, telemetry = self._onboard.progress, self._telemetry
        fix, is_flown = telemetry.fix, telemetry.mode is FlightMode.MISSION
        is_stuck = self.needs_shortening and self._has_failed_to_shorten
        if not (is_stuck and progress and progress.under_way and fix and is_flown):
            return
        plan = progress.mission.plan
        if must_climb(fix, plan):
            return  # A new current item would cancel the climb.
        server = progress.mission.cycle[-1].position
        has_left_the_server = (
            progress.ahead[-1].kind == "server" and fix.position.distance_m(server) < NEAR_HOME_M
        )
        left_s = self._budget.estimate_s(plan)
        loop_s = progress.server_visits_s(fix.position)[0] + self.home_s(progress)
        is_time_up = plan.is_level and left_s < self._return_s()
        if loop_s > left_s and (has_left_the_server or is_time_up):
            RECORD.info("the mission could not be shortened: skipping to its way home")
            self._onboard.skip_to_the_way_home(now_s)

    def finding(self, wanted: Plan | None, control: Control) -> Finding:
        """Return how the battery is guarded, which takes a link and the permission to write."""
        verdict, text = self._verdict(wanted, control is Control.FLYING)
        if self._telemetry.armed and verdict is not Verdict.FAIL:
            if control is Control.LINK_LOST:
                verdict, text = Verdict.FAIL, "not guarded: the link is lost"
            elif control is Control.TAKEN_OVER and verdict is Verdict.PASS:
                verdict, text = Verdict.WARN, "only watched while someone else has the vehicle"
        return Finding(verdict, "battery", text)

    def _verdict(self, wanted: Plan | None, is_flying: bool) -> tuple[Verdict, str]:
        progress, armed = self._onboard.progress, self._telemetry.armed
        if armed and progress is None:
            return Verdict.FAIL, "not guarded: the vehicle flies no mission known as ours"
        if self.needs_shortening and progress is self._stuck_with:
            return Verdict.FAIL, "the mission outlasts the battery, and cannot be shortened"
        plan = progress.mission.plan if progress else wanted
        held = self._held(plan) if plan and armed and not is_flying else None
        blind = self._blindness(bool(plan and plan.flight.endurance_s))
        if found := [reading for reading in (held, blind) if reading]:
            return max(found, key=lambda reading: reading[0])
        if progress and not progress.mission.plan.flight.endurance_s:
            if self._budget.gauge.left_s() == math.inf:
                if text := outlasting(progress.mission.laps, progress.mission.cycle_s):
                    return Verdict.WARN, text
        return Verdict.PASS, "guarded"

    def _held(self, plan: Plan) -> tuple[Verdict, str] | None:
        """Return the call to come home, for a vehicle that is not following its mission."""
        if self._telemetry.mode in (FlightMode.RETURN, FlightMode.LAND):
            return None
        spare_s = self._budget.estimate_s(plan) - self._return_s() - self._return_climb_s(plan)
        if spare_s < 0:
            return Verdict.FAIL, "the vehicle must come home now: it is down to its reserve"
        if spare_s < _NOTICE_S:
            return Verdict.WARN, "the vehicle must come home within a minute: resume or return"
        return None

    def _blindness(self, has_endurance: bool) -> tuple[Verdict, str] | None:
        """Return what it means that there is no battery level to go by, if there is none."""
        gauge = self._budget.gauge
        if gauge.reserve_pct < 0:
            text = "not guarded: the report is ignored, and there is no endurance"
            return None if has_endurance else (Verdict.WARN, text)
        if gauge.tells_the_level or not (gauge.worst or self._has_waited_for_a_report):
            return None
        if has_endurance:
            return Verdict.WARN, "the vehicle reports no level, so only the endurance guards it"
        return Verdict.FAIL, "not guarded: the vehicle reports no level, and there is no endurance"

    @property
    def _has_waited_for_a_report(self) -> bool:
        return self._telemetry.heartbeat_s - self._telemetry.first_heard_s > _FIRST_REPORT_S

    def home_s(self, progress: Progress) -> float:
        """Return the time from the mission's last visit to the server until it is over home."""
        mission, telemetry = progress.mission, self._telemetry
        if telemetry.home is None:
            return 0.0
        way, returns = (mission.cycle[-1], *mission.way_home), self._limits_reader.limits.returns
        return way_home_s(way, telemetry.home, telemetry.home_m, mission.plan.flight, returns)

    def _return_climb_s(self, plan: Plan) -> float:
        """Return what the climb and the longer descent of a straight return add."""
        fix, home, flight = self._telemetry.fix, self._telemetry.home, plan.flight
        if fix is None or home is None:
            return 0.0
        return_m = self._limits_reader.limits.returns.height_from_m(fix.position.distance_m(home))
        top_m = max(self._telemetry.home_m + return_m, fix.height_m)
        climb_s = (top_m - fix.height_m) / flight.max_climb_mps
        return climb_s + max(0.0, top_m - plan.route.takeoff_m(flight)) / flight.max_descent_mps

    def _return_s(self) -> float:
        """Return how long a return from here takes until the vehicle is over home."""
        fix, home = self._telemetry.fix, self._telemetry.home
        speed_mps = self._limits_reader.limits.returns.speed_mps
        return fix.position.distance_m(home) / speed_mps if fix and home else 0.0

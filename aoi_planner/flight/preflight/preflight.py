"""Runs the preflight check, for an operator who asks for it and before each start on the ground.

It has the vehicle read by a `Survey`, and then collects the lines: those of `checks.py`, what the
gate finds, and those that only the autopilot can judge. It sends nothing but requests to read.
"""

from aoi_planner.flight.autopilot import Autopilot, Setup
from aoi_planner.flight.findings import Finding, Verdict
from aoi_planner.flight.gate.faults import Fault
from aoi_planner.flight.mission.mission import Mission
from aoi_planner.flight.preflight.checks import (
    check_battery,
    check_fence,
    check_ground,
    check_home,
    check_laps,
)
from aoi_planner.flight.preflight.survey import Survey
from aoi_planner.flight.record import RECORD
from aoi_planner.flight.settings import VehicleSettings
from aoi_planner.flight.status import Reply
from aoi_planner.flight.sync.checked_missions import RefusalError
from aoi_planner.flight.sync.mission_sync import MissionSync
from aoi_planner.flight.sync.plan_choice import PlanChoice
from aoi_planner.mavlink.channel import Channel
from aoi_planner.mavlink.dialect import Message
from aoi_planner.mavlink.telemetry import Telemetry
from aoi_planner.model.plan import Plan

_LONGEST_CHECK_S = 60.0  # By then, the operator gets an answer with what is known.


class Preflight:
    """Holds the running survey, and the operators who are waiting for its result."""

    def __init__(
        self,
        channel: Channel,
        autopilot: Autopilot,
        settings: VehicleSettings,
        telemetry: Telemetry,
        plans: PlanChoice,
        sync: MissionSync,
    ) -> None:
        self._channel = channel
        self._autopilot = autopilot
        self._settings = settings
        self._telemetry = telemetry
        self._sync = sync
        self._plans = plans
        self._constraints = sync.missions.constraints
        self._limits_reader = self._constraints.limits_reader
        self._survey: Survey | None = None
        self._replies: list[Reply] = []
        self._began_s = 0.0

    def begin(self, now_s: float, reply: Reply | None = None) -> None:
        """Read the vehicle afresh. `reply` then gets all lines of the check."""
        self._survey = self._new_survey(now_s)
        if not self._replies:
            self._began_s = now_s
        if reply:
            self._replies.append(reply)

    @property
    def is_reading(self) -> bool:
        """Whether a survey has been begun, and has not ended."""
        return self._survey is not None and not self._survey.is_done

    def receive(self, message: Message, now_s: float) -> None:
        """Take a message from our autopilot. After a silence, the survey begins again."""
        if self._survey and not self._survey.is_done:
            self._survey.receive(message, now_s)
            if self._survey.was_cut:
                self._survey = self._new_survey(now_s)

    def tick(self, now_s: float) -> None:
        """Go on reading, and answer those who are waiting once all is known."""
        if self._survey is None or not (self._replies or self.is_reading):
            return
        self._survey.tick(now_s)
        self._limits_reader.tick(now_s)
        is_complete = self._survey.is_done and self._limits_reader.is_done(now_s)
        if self._replies and (is_complete or now_s > self._began_s + _LONGEST_CHECK_S):
            findings = self._findings(self._survey, self._plans.newest, now_s)
            is_safe = all(finding.verdict is not Verdict.FAIL for finding in findings)
            self._answer(is_safe, "\n".join(map(str, findings)))

    def abort(self, reason: str) -> None:
        """End the check without a result."""
        self._survey = None
        self._answer(False, reason)

    def refusal(self, now_s: float) -> str | None:
        """Return why the survey forbids a start, or None. Its warnings go into the record."""
        assert self._survey is not None
        findings = self._findings(self._survey, self._plans.wanted, now_s)
        for finding in findings:
            if finding.verdict is Verdict.WARN:
                RECORD.info("preflight check: %s", finding)
        failures = [
            f"{finding.subject}: {finding.text}"
            for finding in findings
            if finding.verdict is Verdict.FAIL
        ]
        return f"the preflight check fails: {'; '.join(failures)}" if failures else None

    def _new_survey(self, now_s: float) -> Survey:
        return Survey(self._channel, self._sync.slot, self._autopilot.setup_parameters, now_s)

    def _answer(self, success: bool, text: str) -> None:
        replies, self._replies = self._replies, []
        for reply in replies:
            reply(success, text)

    def _findings(self, survey: Survey, plan: Plan | None, now_s: float) -> list[Finding]:
        telemetry, reader, constraints = self._telemetry, self._limits_reader, self._constraints
        mission, faults = self._mission(plan)
        fault = reader.fence_fault or ("" if reader.is_done(now_s) else "no answer")
        findings = [
            check_home(telemetry, plan),
            *check_ground(telemetry, plan),
            check_battery(constraints.battery.gauge, None if telemetry.armed else mission),
            check_fence(reader.limits, fault, telemetry.home),
        ]
        if mission:
            size = f"{len(mission.items)} items, of at most {self._settings.max_items}"
            findings += [Finding(Verdict.PASS, "capacity", size), check_laps(mission)]
        for subject, text in faults:  # Each subject has one line, with its first failure.
            if all(found[:2] != (Verdict.FAIL, subject) for found in findings):
                findings = [found for found in findings if found.subject != subject]
                findings.append(Finding(Verdict.FAIL, subject, text))
        last = (*mission.cycle, *mission.way_home)[-1].position if mission else telemetry.home
        setup = Setup(
            survey.parameters.values,
            survey.rally_points,
            telemetry.home,
            last,
            plan,
            self._settings.battery_reserve_pct,
            reader.limits,
        )
        return [*findings, *self._autopilot.check_setup(setup)]

    def _mission(self, plan: Plan | None) -> tuple[Mission | None, list[Fault]]:
        """Return the mission that the plan gives, or else the faults that the gate finds."""
        if plan is None or not plan.devices:
            return None, []
        progress, missions = self._sync.progress, self._sync.missions
        if faults := missions.route_faults(plan):
            return None, faults
        is_held = progress and progress.mission.plan.id == plan.id
        if progress and is_held and self._telemetry.armed:
            return progress.mission, missions.held.faults_ahead(progress)
        if progress and is_held and missions.held.can_start(progress):
            return progress.mission, missions.held.faults_at_the_start(progress.mission)
        try:
            return missions.patrol(plan, progress, 0.0), []
        except RefusalError as refusal:
            return None, [Fault(refusal.subject, str(refusal))]

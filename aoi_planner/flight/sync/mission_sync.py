"""Brings the vehicle's mission in line with the wanted plan, as far as its permission allows.

This class decides when to upload, and hands the rest to its parts. `MissionConstraints` builds and
checks a mission, `MissionWriter` uploads it, `MissionMonitor` tells from the reports whose mission
the vehicle holds, and `OnboardMission` follows the flight.

An upload begins on a MISSION_CURRENT. At that moment we know best which item the vehicle is flying
to, and that nobody else has just written a mission.
"""

from collections.abc import Callable

from aoi_planner.core.errors import InputError
from aoi_planner.flight.autopilot import Autopilot, Rejection
from aoi_planner.flight.settings import VehicleSettings
from aoi_planner.flight.status import MissionState
from aoi_planner.flight.sync.backoff import Backoff
from aoi_planner.flight.sync.constraints import MissionConstraints
from aoi_planner.flight.sync.monitor import MissionMonitor
from aoi_planner.flight.sync.onboard_mission import OnboardMission, ReuploadReason
from aoi_planner.flight.sync.permission import WritePermission
from aoi_planner.flight.sync.plan_choice import PlanChoice
from aoi_planner.flight.sync.recovery import MissionRecovery
from aoi_planner.flight.sync.results import (
    ForeignMission,
    MissionRejected,
    SyncResult,
    SyncStatus,
    UploadConfirmed,
    UploadFailed,
)
from aoi_planner.flight.sync.writer import MissionWriter
from aoi_planner.flight.tracking.progress import Progress
from aoi_planner.flight.tracking.visit_log import VisitLog
from aoi_planner.mavlink.channel import Channel
from aoi_planner.mavlink.dialect import Message
from aoi_planner.mavlink.mission.transfer_slot import TransferSlot
from aoi_planner.mavlink.telemetry import Fix, Telemetry
from aoi_planner.model.ages import Visit
from aoi_planner.model.plan import Plan

_POSITION_WAIT_S = 3.0


class MissionSync:
    """Keeps one vehicle's mission up to date. It never arms the vehicle or changes its mode."""

    def __init__(
        self,
        channel: Channel,
        autopilot: Autopilot,
        settings: VehicleSettings,
        telemetry: Telemetry,
        plans: PlanChoice,
        on_visit: Callable[[Visit], None],
    ) -> None:
        self._telemetry = telemetry
        self._plans = plans
        self._permission = WritePermission.NONE
        self._backoff = Backoff()
        self._slot = slot = TransferSlot(channel, autopilot.mission_store)
        self._visits = VisitLog(telemetry, on_visit)
        self._onboard = onboard = OnboardMission(channel, autopilot.timing, telemetry, self._visits)
        self._constraints = MissionConstraints(channel, autopilot, settings, slot, telemetry)
        self._writer = MissionWriter(channel, autopilot, slot, telemetry, onboard)
        recovery = MissionRecovery(channel, autopilot, slot, telemetry, settings.laps)
        self._monitor = MissionMonitor(
            channel, autopilot, slot, telemetry, onboard, self._writer, recovery
        )

    @property
    def progress(self) -> Progress | None:
        """How far the vehicle has come. It is None unless the vehicle holds a mission of ours."""
        return self._onboard.progress

    @property
    def mission_is_read(self) -> bool:
        """Whether we have found out whose mission the vehicle holds, as far as we can."""
        return self._monitor.mission_is_read

    @property
    def is_up_to_date(self) -> bool:
        """Whether the vehicle holds the wanted plan, in a mission that needs no change."""
        onboard, plan, telemetry = self._onboard, self._plans.wanted, self._telemetry
        if onboard.progress is None or plan is None or onboard.progress.mission.plan.id != plan.id:
            return False
        if onboard.rejection or onboard.reupload_reason or self._writer.is_unsettled:
            return False
        stored = self._writer.stored
        if stored and telemetry.located and not stored.was_located:
            return False  # It was written without a position, and so was not checked against it.
        is_between_sorties = plan.flight.endurance_s and not telemetry.armed
        must_start = self._permission is WritePermission.PREPARE_START or is_between_sorties
        if must_start and not onboard.progress.can_start:
            return False
        return not self._constraints.is_fence_due(plan)

    @property
    def problem(self) -> str:
        """Why the vehicle is not flying the newest plan as it is."""
        failure = "" if self.is_up_to_date else self._backoff.reason
        return self._plans.refusal or failure or self._writer.speed_change.problem

    def status(self, now_s: float) -> SyncStatus:
        """Return what a pending request needs to know."""
        is_up_to_date = self.is_up_to_date
        return SyncStatus(
            is_accepted=is_up_to_date and not self._onboard.awaits_verdict(now_s),
            is_transferring=not is_up_to_date and not self._slot.is_free(now_s),
            problem=self.problem,
        )

    def mission_state(self, is_in_mission_mode: bool, now_s: float) -> MissionState:
        """Return what has become of our mission."""
        if self.progress is None or self._writer.is_verifying:
            return MissionState.NONE
        if self._onboard.rejection:
            return MissionState.REJECTED
        is_running = is_in_mission_mode and not self._onboard.awaits_verdict(now_s)
        return MissionState.RUNNING if is_running else MissionState.STORED

    def warnings(self, now_s: float) -> tuple[str, ...]:
        """Return what the operator should know, although it does not stop the patrol."""
        return tuple(self._constraints.warnings(self._plans.wanted, self.progress, now_s))

    def allow(self, permission: WritePermission) -> None:
        """Set what may be done from now on, and cancel a transfer that is no longer allowed."""
        if permission < min(self._permission, WritePermission.WRITE):
            self._writer.cancel("cancelled")
        if permission is WritePermission.PREPARE_START and permission is not self._permission:
            self._backoff.skip()
        self._permission = permission

    def on_fix(self, fix: Fix, is_flying: bool) -> None:
        """Take a new position. `is_flying` says whether the vehicle is flying our mission."""
        self._onboard.on_fix(fix, is_flying)

    def on_disarmed(self) -> None:
        """Note that the vehicle has landed."""
        self._onboard.on_disarmed()

    def on_silence(self) -> None:
        """Note that the link was silent or the autopilot has rebooted, so reports were missed."""
        if self.progress:
            self.progress.on_silence()
        self._monitor.on_silence()

    def receive(self, message: Message, now_s: float) -> list[SyncResult]:
        """Take a message from our autopilot, and return what it has led to."""
        self._writer.cancel_if_outdated()
        self._writer.speed_change.receive(message)
        self._constraints.receive(message)
        self._slot.receive(message, now_s)
        results = self._record(self._writer.collect(self._plans, now_s), now_s)
        kind = message.get_type()
        if kind == "MISSION_CURRENT":
            results += self._on_current(message, now_s)
        elif kind == "MISSION_COUNT":
            results += self._record(self._monitor.on_count(message, now_s), now_s)
        elif kind == "MISSION_ITEM_REACHED" and not self._monitor.is_in_doubt:
            self._onboard.on_reached(message.seq, self._writer.may_be_stored, now_s)
        return results

    def tick(self, now_s: float) -> list[SyncResult]:
        """Do what is due by this time, and return what that has led to."""
        self._slot.tick(now_s)
        results = self._record(self._writer.collect(self._plans, now_s), now_s)
        if not self._telemetry.armed or self.progress is None:
            self._writer.speed_change.request(None)
        plan = self._plans.wanted
        if self._may_write:
            self._writer.speed_change.tick(now_s)
            self._constraints.limits_reader.tick(now_s)
            if plan and self._constraints.is_fence_due(plan) and self._backoff.is_over(now_s):
                results += self._record(self._constraints.write_fence(plan, now_s), now_s)
        if plan and self._permission >= WritePermission.READ:
            results += self._record(self._monitor.read(plan, now_s), now_s)
        if self._constraints.have_changed():
            self._plans.reconsider_own_refusal()
        if not (self._onboard.id or self.progress):
            # An autopilot without mission ids may send no MISSION_CURRENT while it has no mission.
            results += self._record(self._upload_if_due(now_s), now_s)
        return results

    def on_rejection(self, rejection: Rejection, now_s: float) -> list[SyncResult]:
        """Take the autopilot's word that it will not fly its mission, and return what follows."""
        onboard, writer, results = self._onboard, self._writer, []
        is_since_upload = writer.pending and rejection.boot_s >= writer.pending.began_boot_s
        if writer.pending and is_since_upload and writer.may_be_stored and writer.is_unsettled:
            # The rejection has overtaken the acknowledgement, and proves the upload just as well.
            mission_id = writer.pending.mission.id if onboard.total else 0
            results += self._record(writer.confirm(mission_id, now_s), now_s)
        if onboard.progress is None or writer.is_before_upload(rejection.boot_s):
            return results
        if onboard.rejection is None:
            if writer.is_verdict(rejection, now_s):
                self._plans.refuse(onboard.progress.mission.plan, rejection.reason, by_vehicle=True)
            onboard.on_rejected(rejection)
            results += self._record(UploadFailed(rejection.reason, is_transient=False), now_s)
        elif not onboard.rejection.names_the_cause:
            # The event with the cause is sent first. If the link loses it, it is heard last.
            self._plans.reword(onboard.rejection.reason, rejection.reason)
            self._backoff.reword(onboard.rejection.reason, rejection.reason)
            onboard.on_rejected(rejection)
        return [*results, MissionRejected(rejection.is_holding)]

    @property
    def _may_write(self) -> bool:
        return self._permission >= WritePermission.WRITE

    def _record(self, result: SyncResult | None, now_s: float) -> list[SyncResult]:
        """Act on the result of a part, and return it in a list for the supervisor."""
        match result:
            case UploadConfirmed():
                self._backoff.on_success()
            case UploadFailed():
                self._backoff.on_failure(result.reason, now_s)
            case ForeignMission():
                self.allow(WritePermission.NONE)
                self._writer.discard()
                self._onboard.forget(result.mission_id)
        return [result] if result else []

    def _on_current(self, report: Message, now_s: float) -> list[SyncResult]:
        if self._monitor.is_undecided(report.mission_id, now_s):
            return []
        results = self._record(self._monitor.on_current(report, now_s), now_s)
        if not self._monitor.is_in_doubt:
            self._onboard.on_current(report, self._may_write, now_s)
        self._check_battery()
        return results + self._record(self._upload_if_due(now_s), now_s)

    def _check_battery(self) -> None:
        """Have the mission cut short if it goes on for longer than the battery."""
        progress, is_settled = self.progress, not self._writer.is_unsettled
        if progress and self._may_write and self._telemetry.armed and is_settled:
            if self._constraints.battery.must_cut_short(progress):
                self._onboard.require_reupload(ReuploadReason.BATTERY)

    def _upload_if_due(self, now_s: float) -> UploadFailed | None:
        """Begin an upload if one is needed and allowed. Return why not, if the mission is unfit."""
        plan, progress = self._plans.wanted, self.progress
        if plan is None or not self._is_upload_due(plan, now_s):
            return None
        if progress and plan.devices and not self._onboard.rejection:
            self._plans.approve(progress.mission.plan)
        ages = self._visits.ages_for(plan)
        try:
            mission = self._constraints.build(plan, progress, ages, self._writer.item_s)
        except InputError as error:
            self._plans.refuse(plan, str(error), by_vehicle=False)
            return UploadFailed(str(error), is_transient=False)
        if objection := self._constraints.join_objection(mission):
            return UploadFailed(objection, is_transient=False)
        self._writer.begin(mission, now_s)
        return None

    def _is_upload_due(self, plan: Plan, now_s: float) -> bool:
        return (
            self._may_write
            and self._backoff.is_over(now_s)
            and not self.is_up_to_date
            and not self._constraints.is_fence_due(plan)
            and self._monitor.mission_is_read
            and self._constraints.limits_reader.is_done(now_s)
            and self._slot.is_free(now_s)
            and not self._awaits_position(now_s)
            and not self._would_race_the_return()
            and not self._onboard.awaits_verdict(now_s)
        )

    def _awaits_position(self, now_s: float) -> bool:
        """Return whether to wait for a position. Only a vehicle on a bench may never get one."""
        telemetry, stored = self._telemetry, self._writer.stored
        if telemetry.located:
            return False
        is_on_a_bench = not telemetry.armed and not (stored and stored.was_located)
        return not is_on_a_bench or now_s - telemetry.first_heard_s < _POSITION_WAIT_S

    def _would_race_the_return(self) -> bool:
        """Return whether the flight is so near its end that an upload could only do harm."""
        progress = self.progress
        if not (progress and progress.on_last_leg and self._telemetry.armed):
            return False
        is_faulty = self._onboard.reupload_reason and not progress.mission.part
        is_needed = is_faulty or self._permission is WritePermission.PREPARE_START
        return progress.finished or not is_needed

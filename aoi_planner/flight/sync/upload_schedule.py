"""Decides when a mission is uploaded, and begins that upload.

An upload is due when the vehicle lacks the wanted plan, or when its mission has to be written again
for one of the `ReuploadReason`s. It is held back while it could do harm, or would be built on too
little knowledge.
"""

from dataclasses import dataclass, replace

from aoi_planner.core.errors import InputError
from aoi_planner.flight.mission.mission import Mission
from aoi_planner.flight.sync.backoff import Backoff
from aoi_planner.flight.sync.battery_guard import BatteryGuard
from aoi_planner.flight.sync.constraints import MissionConstraints
from aoi_planner.flight.sync.monitor import MissionMonitor
from aoi_planner.flight.sync.onboard_mission import OnboardMission, ReuploadReason
from aoi_planner.flight.sync.permission import WritePermission
from aoi_planner.flight.sync.plan_choice import PlanChoice
from aoi_planner.flight.sync.results import UploadFailed
from aoi_planner.flight.sync.writer import MissionWriter
from aoi_planner.flight.tracking.visit_log import VisitLog
from aoi_planner.mavlink.mission.transfer_slot import TransferSlot
from aoi_planner.mavlink.telemetry import Telemetry
from aoi_planner.model.plan import Plan

_POSITION_WAIT_S = 3.0


@dataclass
class UploadSchedule:
    """Works with the parts that `MissionSync` has made, within the permission that it has set."""

    _telemetry: Telemetry
    _plans: PlanChoice
    _slot: TransferSlot
    _onboard: OnboardMission
    _visits: VisitLog
    _constraints: MissionConstraints
    _writer: MissionWriter
    _monitor: MissionMonitor
    _guard: BatteryGuard
    _backoff: Backoff
    permission: WritePermission = WritePermission.NONE

    @property
    def flies_without_a_plan(self) -> bool:
        """Whether the vehicle is flying a mission in our form, of which no plan is known."""
        progress = self._onboard.progress
        return bool(self._telemetry.armed and progress and progress.mission.lacks_its_plan)

    @property
    def is_up_to_date(self) -> bool:
        """Whether the vehicle holds the wanted plan, in a mission that needs no change."""
        onboard, plan, telemetry = self._onboard, self._plans.wanted, self._telemetry
        if onboard.progress is None or plan is None or onboard.progress.mission.plan.id != plan.id:
            return False
        if onboard.rejection or onboard.reupload_reason or self._writer.is_unsettled:
            return False
        stored, mission = self._writer.stored, onboard.progress.mission
        if stored and telemetry.located and not stored.was_located:
            return False  # It was written without a position, and so was not checked against it.
        is_between_sorties = plan.flight.endurance_s and not telemetry.armed
        must_start = self.permission is WritePermission.PREPARE_START or is_between_sorties
        if must_start and not onboard.progress.can_start:
            return False
        is_at_the_takeoff = not telemetry.armed and onboard.seq == mission.takeoff_seq
        if is_at_the_takeoff and onboard.has_flown and not mission.follows_a_flight:
            return False  # After a restart, nothing would show that the vehicle has flown.
        return not self._constraints.is_fence_due(plan)

    @property
    def may_write(self) -> bool:
        return self.permission >= WritePermission.WRITE

    def update_plan_choice(self) -> None:
        """Tell `PlanChoice` which plan the vehicle is flying, which may change the wanted one."""
        progress = self._onboard.progress if self._telemetry.armed else None
        is_rejected = self._onboard.rejection is not None
        self._plans.follow(progress.mission.plan if progress else None, is_rejected)

    def write_fence_if_due(self, now_s: float) -> UploadFailed | None:
        """Go on writing the plan's zones as the fence, if that is wanted. Return any failure."""
        self.update_plan_choice()
        plan = self._plans.wanted
        is_due = plan and self._constraints.is_fence_due(plan) and self._backoff.is_over(now_s)
        if plan and is_due and self.may_write and not self._awaits_position(now_s):
            return self._constraints.write_fence(plan, now_s)
        return None

    def upload_if_due(self, now_s: float) -> UploadFailed | None:
        """Begin an upload if one is needed and allowed. Return why not, if the mission is unfit.

        If the battery is short and the wanted plan cannot be flown, the one held is shortened.
        """
        self.update_plan_choice()
        plan, progress, failure = self._plans.wanted, self._onboard.progress, None
        if not self._may_upload(now_s):
            return None
        if plan and self._is_upload_due(plan, now_s):
            failure = self._upload(plan, now_s)
        if progress and self._guard.needs_shortening and self._slot.is_free(now_s):
            ages = self._visits.ages_for(progress.mission.plan)
            try:
                mission = self._constraints.build_shortened(progress, ages, self._writer.item_s)
            except InputError as error:
                return UploadFailed(f"the mission is not shortened: {error}", is_transient=False)
            self._begin(mission, now_s)
        return failure

    def _upload(self, plan: Plan, now_s: float) -> UploadFailed | None:
        progress = self._onboard.progress
        if progress and plan.devices and not self._onboard.rejection:
            if progress.mission.plan.devices and not progress.mission.lacks_its_plan:
                self._plans.approve(progress.mission.plan)
        ages = self._visits.ages_for(plan)
        try:
            mission = self._constraints.build(plan, progress, ages, self._writer.item_s)
        except InputError as error:
            self._plans.refuse(plan, str(error), by_vehicle=False)
            return UploadFailed(str(error), is_transient=False)
        if objection := self._constraints.join_objection(mission, progress):
            return UploadFailed(objection, is_transient=False, passes_in_flight=True)
        if self._guard.awaits_the_drain:  # The operator is waiting, so the other laps come later.
            mission = replace(mission, laps=1)
        self._begin(mission, now_s)
        return None

    def _begin(self, mission: Mission, now_s: float) -> None:
        self._writer.begin(replace(mission, follows_a_flight=self._onboard.has_flown), now_s)

    def _may_upload(self, now_s: float) -> bool:
        return (
            self.may_write
            and self._backoff.is_over(now_s)
            and self._monitor.mission_is_read
            and self._slot.is_free(now_s)
            and not self._awaits_position(now_s)
            and not self._would_race_the_return()
            and not self._onboard.awaits_verdict(now_s)
        )

    def _is_upload_due(self, plan: Plan, now_s: float) -> bool:
        is_asked = self.permission is WritePermission.PREPARE_START
        return (
            not self.is_up_to_date
            and not self._constraints.is_fence_due(plan)
            and self._constraints.limits_reader.is_done(now_s)
            and (is_asked or not (self.flies_without_a_plan or self._guard.awaits_the_drain))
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
        progress = self._onboard.progress
        if not (progress and progress.on_last_leg and self._telemetry.armed):
            return False
        reason = self._onboard.reupload_reason
        is_faulty = reason not in (None, ReuploadReason.BATTERY_LASTS) and not progress.mission.part
        is_needed = is_faulty or self.permission is WritePermission.PREPARE_START
        return progress.finished or not is_needed

"""Brings the vehicle's mission in line with the wanted plan, as far as its permission allows.

This class passes the messages to its parts, and joins their results. `UploadSchedule` decides when
to upload, `CheckedMissions` builds a mission and takes it through the gate, and `MissionTransfers`
writes it and knows which mission the vehicle holds. `BatteryGuard` keeps the flight short enough,
and `FlightWatch` sees that the vehicle flies it.

An upload begins on a MISSION_CURRENT. At that moment we know best which item the vehicle is flying
to, and that nobody else has just written a mission.
"""

from collections.abc import Callable

from aoi_planner.flight.autopilot import Autopilot, Rejection
from aoi_planner.flight.findings import Finding
from aoi_planner.flight.gate.faults import Fault
from aoi_planner.flight.payload import NO_PAYLOAD, Payload
from aoi_planner.flight.settings import VehicleSettings
from aoi_planner.flight.status import MissionState
from aoi_planner.flight.sync.battery_guard import BatteryGuard, Control
from aoi_planner.flight.sync.checked_missions import CheckedMissions
from aoi_planner.flight.sync.constraints import MissionConstraints
from aoi_planner.flight.sync.permission import WritePermission
from aoi_planner.flight.sync.plan_choice import PlanChoice
from aoi_planner.flight.sync.results import (
    ForeignMission,
    MissionRejected,
    SyncResult,
    SyncStatus,
    UploadConfirmed,
    UploadFailed,
)
from aoi_planner.flight.sync.transfers import MissionTransfers
from aoi_planner.flight.sync.upload_schedule import UploadSchedule
from aoi_planner.flight.sync.wait_ender import WaitEnder
from aoi_planner.flight.tracking.progress import Progress
from aoi_planner.flight.tracking.visit_log import VisitLog
from aoi_planner.flight.watch.flight_watch import FlightWatch
from aoi_planner.mavlink.channel import Channel
from aoi_planner.mavlink.dialect import Message
from aoi_planner.mavlink.modes import FlightMode
from aoi_planner.mavlink.telemetry import Fix, Telemetry
from aoi_planner.model.ages import Visit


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
        payload: Payload = NO_PAYLOAD,
    ) -> None:
        self._telemetry = telemetry
        self._plans = plans
        self._visits = visits = VisitLog(telemetry, on_visit, settings, payload)
        self._wait_ender = WaitEnder(channel)
        self._transfers = transfers = MissionTransfers(
            channel, autopilot, telemetry, visits, settings.laps
        )
        self._onboard, self._writer = transfers.onboard, transfers.writer
        self._monitor = transfers.monitor
        self.slot = transfers.slot
        """The one transfer that may run. The preflight check shares it, and also `missions`."""
        self._constraints = MissionConstraints(channel, autopilot, settings, self.slot, telemetry)
        self.missions = CheckedMissions(
            autopilot, settings, telemetry, plans, self._constraints, visits
        )
        self._guard = BatteryGuard(telemetry, self._constraints, self._onboard, settings.laps)
        self._watch = FlightWatch(telemetry, self.missions)
        self._schedule = UploadSchedule(
            telemetry, plans, transfers, self.missions, self._guard, self._watch
        )
        self._backoff = self._schedule.backoff

    @property
    def progress(self) -> Progress | None:
        """How far the vehicle has come. It is None unless the vehicle holds a mission of ours."""
        return self._onboard.progress

    @property
    def mission_is_read(self) -> bool:
        """Whether we have found out whose mission the vehicle holds, as far as we can."""
        return self._monitor.mission_is_read

    @property
    def may_have_flown(self) -> bool:
        """Whether the vehicle has flown a mission of ours, or we could not find that out."""
        return self._monitor.may_have_flown

    @property
    def is_on_another_route(self) -> bool:
        """Whether the vehicle is flying a mission in our form that does not match the plan."""
        plan = self._plans.wanted
        return bool(self.flies_without_a_plan and plan and self._monitor.has_compared(plan))

    @property
    def flies_without_a_plan(self) -> bool:
        """Whether the vehicle is flying a mission in our form, of which no plan is known."""
        return self._schedule.flies_without_a_plan

    @property
    def is_up_to_date(self) -> bool:
        """Whether the vehicle holds the wanted plan, in a mission that needs no change."""
        return self._schedule.is_up_to_date

    @property
    def is_spare_on_the_ground(self) -> bool:
        """Whether the newest plan has no devices for the vehicle, which has landed as it should."""
        newest = self._plans.newest
        return newest is not None and not (newest.devices or self._telemetry.armed)

    @property
    def problem(self) -> str:
        """Why the vehicle is not flying the newest plan as it is."""
        if self.is_spare_on_the_ground:
            return ""
        failure = "" if self.is_up_to_date else self._backoff.reason
        return self._plans.refusal or failure or self._writer.speed_change.problem

    @property
    def watch_error(self) -> str:
        """What the watch has found wrong with the flight."""
        return self._watch.error

    @property
    def is_on_its_way_home(self) -> bool:
        """Whether the vehicle is armed, and holds a mission of ours that only leads home."""
        progress = self.progress
        return bool(self._telemetry.armed and progress and progress.mission.only_leads_home)

    def straight_return_faults(self) -> list[Fault]:
        """Return what is known to be wrong with the autopilot's own return from here."""
        progress = self.progress
        plan = progress.mission.plan if progress else self._plans.wanted
        return self.missions.held.straight_return_faults(plan, progress) if plan else []

    def battery_finding(self, control: Control) -> Finding:
        """Return how the battery is guarded."""
        return self._guard.finding(self._plans.wanted, control)

    def status(self, now_s: float) -> SyncStatus:
        """Return what a pending request needs to know."""
        is_up_to_date = self.is_up_to_date
        return SyncStatus(
            is_accepted=is_up_to_date and not self._onboard.awaits_verdict(now_s),
            is_transferring=not is_up_to_date and not self.slot.is_free(now_s),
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
        plans = self._plans
        warnings = [
            *self._constraints.warnings(plans.wanted, self.progress, now_s),
            *plans.warnings,
        ]
        if names := sorted(self._visits.moved_away):
            warnings.append(f"given up for this lap, having moved away: {', '.join(names)}")
        return tuple(warnings)

    def allow(self, permission: WritePermission) -> None:
        """Set what may be done from now on, and cancel a transfer that is no longer allowed."""
        self._schedule.allow(permission)

    def on_fix(self, fix: Fix, is_flying: bool) -> None:
        """Take a new position. `is_flying` says whether the vehicle is flying our mission."""
        self._onboard.on_fix(fix, is_flying)
        if not is_flying:
            self._watch.lose_sight()

    def on_answer(self, name: str, is_done: bool) -> None:
        """Take the payload's word on an exchange."""
        if self._visits.contacts:
            self._visits.contacts.on_answer(name, is_done)

    def on_progress(self, name: str) -> None:
        """Take the payload's word that an exchange is still moving data."""
        if self._visits.contacts:
            self._visits.contacts.on_progress(name)

    def end_a_wait_if_due(self, fix: Fix, now_s: float) -> None:
        """Send the vehicle on from a waypoint, if it is ours and this position shows it there."""
        progress, contacts = self.progress, self._visits.contacts
        if not (progress and progress.mission.has_waits and contacts):
            return
        is_clear = self._transfers.is_at_rest(now_s) and not progress.is_out_of_sight
        may_send = self._flies_our_mission and is_clear
        self._wait_ender.on_fix(fix, progress, contacts, may_send)

    def on_disarmed(self) -> None:
        """Note that the vehicle has landed."""
        self._onboard.on_disarmed()
        self._watch.on_landing()

    def on_silence(self) -> None:
        """Note that the link was silent or the autopilot has rebooted, so reports were missed."""
        if self.progress:
            self.progress.on_silence()
        self._watch.lose_sight()
        self._monitor.doubt_mission()

    def on_handed_back(self) -> None:
        """Note that someone else has had the vehicle, and has put it back into Mission mode."""
        self._watch.lose_sight()
        self._monitor.doubt_mission()

    def receive(self, message: Message, now_s: float) -> list[SyncResult]:
        """Take a message from our autopilot, and return what it has led to."""
        self._writer.cancel_if_outdated()
        self._writer.speed_change.receive(message)
        self._constraints.receive(message)
        self.slot.receive(message, now_s)
        results = self._record(self._writer.collect(self._plans, now_s), now_s)
        kind = message.get_type()
        if kind == "MISSION_CURRENT":
            results += self._on_current(message, now_s)
        elif kind == "MISSION_COUNT":
            results += self._record(self._monitor.on_count(message, now_s), now_s)
        elif kind == "MISSION_ITEM_REACHED" and not self._monitor.is_in_doubt:
            self._onboard.on_reached(message.seq, self._writer.may_be_stored, now_s)
            self._onboard.count_tries()
        return results

    def tick(self, now_s: float) -> list[SyncResult]:
        """Do what is due by this time, and return what that has led to."""
        self.slot.tick(now_s)
        results = self._record(self._writer.collect(self._plans, now_s), now_s)
        if not self._telemetry.armed or self.progress is None:
            self._writer.speed_change.request(None)
        self._schedule.update_plan_choice()
        plan = self._plans.wanted
        if self._schedule.may_write:
            self._writer.speed_change.tick(now_s)
            self._constraints.limits_reader.tick(now_s)
        results += self._record(self._schedule.write_fence_if_due(now_s), now_s)
        if self._schedule.permission >= WritePermission.READ:
            results += self._record(self._monitor.read(plan, now_s), now_s)
        self._watch.follow(self.progress, self._writer.stored)
        if self._constraints.have_changed():
            self._plans.reconsider_own_refusal()
        if not (self._onboard.id or self._onboard.total or self.progress):
            # An autopilot without mission ids may send no MISSION_CURRENT while it has no mission.
            results += self._record(self._schedule.upload_if_due(now_s), now_s)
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
        self._schedule.update_plan_choice()  # An older plan may be wanted from now on.
        return [*results, MissionRejected(rejection.is_holding, rejection.reason)]

    @property
    def _flies_our_mission(self) -> bool:
        """Whether the vehicle is armed and in Mission mode, and its mission is ours to write."""
        is_flying = self._telemetry.armed and self._telemetry.mode is FlightMode.MISSION
        return is_flying and self._schedule.may_write

    def _record(self, result: SyncResult | None, now_s: float) -> list[SyncResult]:
        """Act on the result of a part, and return it in a list for the supervisor."""
        match result:
            case UploadConfirmed():
                self._backoff.on_success()
            case UploadFailed(passes_in_flight=True):
                self._backoff.on_wrong_place(result.reason, now_s)
            case UploadFailed():
                self._backoff.on_failure(result.reason, now_s)
            case ForeignMission():
                self.allow(WritePermission.NONE)
                self._writer.discard()
                self._onboard.forget(result.mission_id)
                self._monitor.on_foreign_mission()
                self._watch.start_afresh()
        if isinstance(result, UploadFailed) and not self._writer.is_running:
            self._guard.on_failed_upload()
        self._watch.follow(self.progress, self._writer.stored)
        return [result] if result else []

    def _on_current(self, report: Message, now_s: float) -> list[SyncResult]:
        if self._monitor.is_undecided(report.mission_id, now_s):
            return []
        results = self._record(self._monitor.on_current(report, now_s), now_s)
        if not self._monitor.is_in_doubt:
            self._onboard.on_current(report, self._schedule.may_write, now_s)
            self._onboard.count_tries()
            self._watch_the_flight(report, now_s)
        if self._schedule.may_write and not self._writer.is_unsettled:
            if self._guard.check():
                self._make_way_for_an_upload(now_s)
        if self._schedule.may_write and not self._monitor.is_in_doubt:
            self._guard.turn_home_if_due(now_s)
        if report.mission_id != self._onboard.id:
            # The report names the mission that we have just replaced. It is probably late, but
            # someone may have written that mission again, and an upload would overwrite it.
            return results
        return results + self._record(self._schedule.upload_if_due(now_s), now_s)

    def _watch_the_flight(self, report: Message, now_s: float) -> None:
        """Let the watch look, if this report tells which item of our mission is being flown to."""
        onboard, progress = self._onboard, self.progress
        self._watch.follow(progress, self._writer.stored)
        if not (progress and self._flies_our_mission and report.mission_id == onboard.id):
            return
        if not (progress.is_out_of_sight or onboard.is_being_pointed or onboard.rejection):
            if self._watch.check():
                self._make_way_for_an_upload(now_s)
                self._monitor.doubt_mission()  # The vehicle may be flying someone else's.

    def _make_way_for_an_upload(self, now_s: float) -> None:
        """End the waits that would delay an upload which the watch or the battery needs."""
        self._backoff.skip()
        self._constraints.limits_reader.postpone(now_s)

"""Supervises one vehicle: it joins the control table, the operator's requests and the mission sync.

Every message from the autopilot passes through here. The supervisor turns what happens into events
of the control table, and after each step tells `MissionSync` what the resulting state allows. It
does no I/O and reads no clock, so a test can play any sequence of messages to it.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from aoi_planner.flight.autopilot import Autopilot
from aoi_planner.flight.battery_gauge import BatteryReport
from aoi_planner.flight.control.heartbeats import describe_takeover, heartbeat_event
from aoi_planner.flight.control.mode_restorer import ModeRestorer
from aoi_planner.flight.control.operator_request import OperatorRequest
from aoi_planner.flight.control.refusals import refusal
from aoi_planner.flight.control.return_choice import ReturnChoice
from aoi_planner.flight.control.states import (
    NOT_OURS,
    PERMISSIONS,
    TAKEN_OVER,
    ControlEvent,
    ControlState,
    ControlStateMachine,
)
from aoi_planner.flight.control.status_report import StatusReport
from aoi_planner.flight.payload import NO_PAYLOAD, Payload
from aoi_planner.flight.preflight.preflight import Preflight
from aoi_planner.flight.settings import VehicleSettings
from aoi_planner.flight.status import Reply, RequestKind, Status
from aoi_planner.flight.sync.mission_sync import MissionSync
from aoi_planner.flight.sync.permission import WritePermission
from aoi_planner.flight.sync.plan_choice import PlanChoice
from aoi_planner.flight.sync.results import (
    ForeignMission,
    MissionRejected,
    SyncResult,
    SyncStatus,
    UploadFailed,
)
from aoi_planner.mavlink.channel import Channel
from aoi_planner.mavlink.dialect import Message
from aoi_planner.mavlink.events import Events
from aoi_planner.mavlink.modes import FlightMode
from aoi_planner.mavlink.streams import Streams
from aoi_planner.mavlink.telemetry import Telemetry
from aoi_planner.model.ages import Visit

_SUCCESSES = {
    RequestKind.UPLOAD: (None, "the vehicle holds the mission"),
    RequestKind.START: (ControlEvent.OPERATOR_START, "flying the patrol"),
    RequestKind.PAUSE: (ControlEvent.OPERATOR_PAUSE, "holding"),
    RequestKind.RETURN_HOME: (ControlEvent.OPERATOR_RETURN, "returning home"),
}
_BY_MISSION = "returning home by a way that clears the ground and the zones"


class Supervisor:
    """Keeps one autopilot on the wanted plan, for as long as the operator leaves it to us."""

    def __init__(
        self,
        channel: Channel,
        autopilot: Autopilot,
        settings: VehicleSettings,
        plans: PlanChoice,
        on_visit: Callable[[Visit], None],
        now_s: float,
        read_only: bool = False,
        payload: Payload = NO_PAYLOAD,
    ) -> None:
        """With `read_only`, it writes no mission and changes no stream."""
        self._read_only = read_only
        self.telemetry = Telemetry(autopilot.decode_mode, now_s)
        self._channel = channel
        self._autopilot = autopilot
        self._plans = plans
        self._control = ControlStateMachine()
        shared = channel, autopilot, settings, self.telemetry, plans
        self._sync = MissionSync(*shared, on_visit, payload)
        self._preflight = Preflight(*shared, self._sync)
        self._constraints = self._sync.missions.constraints
        self._events = Events(channel)
        self._streams = Streams(channel, now_s)
        self._request: OperatorRequest | None = None
        self._returns = ReturnChoice(self._sync)
        self._restorer = ModeRestorer(channel, autopilot, self.telemetry)
        self._report = StatusReport(self._control, self._sync, plans, self.telemetry)
        self._is_connected = True
        self._now_s = now_s

    @property
    def status(self) -> Status:
        """What the operator is told now."""
        link_fault = "" if self._is_connected else f"no heartbeat from {self._channel.target}"
        is_starting = self._request is not None and self._request.kind is RequestKind.START
        status = self._report.status(link_fault, is_starting, self._now_s)
        if warnings := self._restorer.warnings:
            return replace(status, warnings=(*status.warnings, *warnings))
        return status

    @property
    def battery(self) -> BatteryReport | None:
        """The latest report of the emptiest battery."""
        return self._constraints.battery.gauge.worst

    @property
    def may_have_flown(self) -> bool:
        """Whether the vehicle has flown a mission of ours, or we could not find that out."""
        return self._sync.may_have_flown

    def request(self, kind: RequestKind, reply: Reply, now_s: float) -> None:
        """Begin a request of the operator. Unless it is a check, it supersedes a pending one."""
        earlier = self._request
        if answer := self._immediate_answer(kind):
            reply(*answer)
            return
        if kind is RequestKind.CHECK:
            self._preflight.begin(now_s, reply)
            return
        self._abort_request(f"superseded by {kind.value}")
        may_be_flying = self.telemetry.armed or (earlier and earlier.watch.may_arm)
        if not (kind.needs_mission or may_be_flying):
            reply(False, "the vehicle is not flying")
            return
        self.telemetry.forget_error_text()
        by_mission = kind is RequestKind.RETURN_HOME and self._returns.needs_a_mission()
        self._begin_request(kind, reply, earlier, now_s, by_mission)
        self.tick(now_s)

    def answer(self, name: str, is_done: bool) -> None:
        """Take the payload's word on the exchange with this device or the server."""
        self._sync.on_answer(name, is_done)

    def note_progress(self, name: str) -> None:
        """Take the payload's word that the exchange with this device is still moving data."""
        self._sync.on_progress(name)

    def receive(self, message: Message, now_s: float) -> None:
        """Take a message from our autopilot."""
        self._update_telemetry(message, now_s)
        self._streams.receive(message)
        self._preflight.receive(message, now_s)
        self._on_sync_results(self._sync.receive(message, now_s))
        if self._events.receive_new(message, now_s):
            if rejection := self._autopilot.rejection(message):
                self._on_sync_results(self._sync.on_rejection(rejection, now_s))
        if self._request:
            self._request.receive(message)
            self._conclude_request()
        if message.get_type() == "HEARTBEAT":
            self._is_connected = True
            self._on_heartbeat()
        self._update_permission()

    def tick(self, now_s: float) -> None:
        """Do what is due by this time. Call it several times a second."""
        self._now_s = now_s
        silent_s = now_s - self.telemetry.heartbeat_s
        if self._is_connected and silent_s > self._channel.settings.link_timeout_s:
            self._is_connected = False
            self.telemetry.forget_position()
            self._abandon_request("the link was lost")
            self._preflight.abort("the link was lost")
        self._start_over_for_a_new_zone(now_s)
        self._update_permission()
        self._preflight.tick(now_s)
        if self._request:
            self._tick_request(self._request, now_s)
        self._restorer.tick(now_s)
        self._on_sync_results(self._sync.tick(now_s))
        if self._is_connected and not self._read_only:
            self._streams.tick(now_s)

    def close(self, reason: str) -> None:
        """Leave the vehicle to its mission, with no transfer open. Pending requests fail."""
        self._abandon_request(reason)
        self._preflight.abort(reason)
        self._restorer.close()
        self._sync.allow(WritePermission.NONE)
        self._sync.slot.cancel(reason)  # A check may be reading, which needs no permission.

    def _begin_request(
        self,
        kind: RequestKind,
        reply: Reply,
        earlier: OperatorRequest | None,
        now_s: float,
        by_mission: bool = False,
    ) -> None:
        parts = self._channel, self._autopilot, self.telemetry
        self._request = OperatorRequest(kind, reply, *parts, earlier, now_s, by_mission)
        self._plans.pin(kind.needs_mission)
        if self._request.needs_preflight_check:
            self._preflight.begin(now_s)

    def _start_over_for_a_new_zone(self, now_s: float) -> None:
        """Begin a start again on a plan that has a new zone, unless its command has been sent."""
        request = self._request
        if request and self._plans.is_a_new_zone_waiting and not request.watch.may_arm:
            self._plans.pin(False)
            self._begin_request(request.kind, request.reply, request, now_s)

    def _tick_request(self, request: OperatorRequest, now_s: float) -> None:
        sync = self._sync.status(now_s)
        refused = None
        if request.needs_preflight_check:
            is_reading = self._preflight.is_reading
            if sync.is_accepted and not (is_reading or self.telemetry.not_ready):
                request.needs_preflight_check = False
                refused = self._preflight.refusal(now_s)
            else:
                sync = SyncStatus(False, sync.is_transferring or is_reading, sync.problem)
        elif request.kind is RequestKind.START and not request.watch.may_arm:
            # The vehicle's mission may have been read only since the request was made.
            refused = refusal(request.kind, self.telemetry, self._sync.progress)
        if refused:
            self._abort_request(refused)
            self._update_permission()
            return
        has_sent = request.tick(sync, now_s)
        if has_sent and request.needs_mission:
            self._restorer.on_start_sent()
        self._conclude_request()
        if request.failure and self._request is None:
            self._apply_heartbeat()  # The table has missed the heartbeats since the request began.
        self._update_permission()

    def _immediate_answer(self, kind: RequestKind) -> tuple[bool, str] | None:
        """Return the reply to a request that needs no word to the vehicle, or else None."""
        if not self._is_connected:
            return False, self.status.reason
        if kind.needs_mission:
            self._plans.reconsider()
            plan = self._plans.wanted
            if plan is None:
                return False, "there is no plan yet"
            if not (plan.devices or self.telemetry.armed):
                self._control.handle(
                    ControlEvent.OPERATOR_START_OF_SPARE, "the operator asked for start"
                )
                return False, (
                    "this drone is spare: it stays on the ground until the plan has devices for it"
                )
        is_flying = self._control.state is ControlState.FLYING and self._request is None
        is_on_patrol = not (self._sync.flies_without_a_plan or self._sync.is_on_its_way_home)
        if kind is RequestKind.START and is_flying and is_on_patrol:
            return True, "already flying the patrol"
        reason = refusal(kind, self.telemetry, self._sync.progress)
        return (False, reason) if reason else None

    def _update_telemetry(self, message: Message, now_s: float) -> None:
        """Record what the message says, and pass on what that has changed."""
        changes = self.telemetry.receive(message, now_s)
        if changes.has_disarmed:
            self._sync.on_disarmed()
        if changes.has_rebooted:
            self._events.forget()
        if changes.has_rebooted or changes.ends_a_silence:
            self._streams = Streams(self._channel, now_s)
            self._sync.on_silence()
        if changes.new_fix:
            self._sync.on_fix(changes.new_fix, self._control.state is ControlState.FLYING)
            self._sync.end_a_wait_if_due(changes.new_fix, now_s)

    def _on_heartbeat(self) -> None:
        telemetry, progress = self.telemetry, self._sync.progress
        is_flying = self._control.state is ControlState.FLYING
        if progress and is_flying and telemetry.mode is FlightMode.RETURN:
            progress.on_returning()
        self._restorer.on_heartbeat(is_request_pending=self._request is not None)
        if self._request is None:
            self._apply_heartbeat()
        elif self._request.watch.is_overruled:
            reason = describe_takeover(telemetry)
            self._control.handle(ControlEvent.REQUEST_OVERRULED, reason)
            self._abort_request(reason)

    def _apply_heartbeat(self) -> None:
        """Pass what the latest heartbeat shows to the control table."""
        state, sync = self._control.state, self._sync
        event = heartbeat_event(self.telemetry, sync.progress, sync.mission_is_read, state)
        self._control.handle(*event)
        if state in TAKEN_OVER and self._control.state is ControlState.FLYING:
            sync.on_handed_back()

    def _on_sync_results(self, results: Iterable[SyncResult]) -> None:
        for result in results:
            match result:
                case ForeignMission():
                    reason = "someone else wrote a mission"
                    self._control.handle(ControlEvent.FOREIGN_UPLOAD, reason)
                    self._abandon_request(reason)
                case MissionRejected(is_holding=True) if self.telemetry.mode is FlightMode.HOLD:
                    self._control.handle(ControlEvent.REJECTED_AND_HOLDING, result.reason)
                case MissionRejected():
                    self._control.handle(ControlEvent.REJECTED, result.reason)
                case UploadFailed() if self._request:
                    self._request.on_upload_failed(result)

    def _update_permission(self) -> None:
        """Tell the sync what it may do. A pause or a return stops any upload, so it goes first."""
        if self._read_only or not self._is_connected:
            permission = WritePermission.NONE
        elif self._request is None:
            permission = PERMISSIONS[self._control.state]
        elif self._request.is_return_by_mission:
            permission = WritePermission.PREPARE_RETURN
        elif self._request.needs_mission and not self._request.watch.is_undecided:
            permission = WritePermission.PREPARE_START
        else:
            permission = WritePermission.NONE
        self._sync.allow(permission)

    def _abort_request(self, reason: str) -> None:
        if self._request:
            self._request.fail(reason)
            self._conclude_request()

    def _abandon_request(self, reason: str) -> None:
        if self._request:
            self._request.abandon(reason)
            self._conclude_request()

    def _conclude_request(self) -> None:
        """If the pending request is done, change the control state and answer the operator."""
        request = self._request
        if request is None or not request.done:
            return
        self._request = None
        self._plans.pin(False)
        if request.is_return_by_mission and request.lacks_its_mission:
            if (objection := self._returns.objection_to_falling_back()) is None:
                self._begin_request(request.kind, request.reply, request, self._now_s)
                return
            request.failure = f"no way home could be written ({request.failure}), and {objection}"
        if request.failure is not None:
            answer = partial(request.reply, False, request.failure)
            self._restorer.answer_afterwards(answer, self._now_s)
            return
        event, text = _SUCCESSES[request.kind]
        if request.is_return_by_mission:
            event, text = ControlEvent.OPERATOR_START, _BY_MISSION
        if event:
            reason = f"{text} at the operator's request"
            if not request.needs_mission and self._control.state in NOT_OURS:
                reason += ", but not under our control"
            self._control.handle(event, reason)
        if request.kind.needs_mission and self._plans.refusal:
            text += f", but not the newest plan: {self._plans.refusal}"
        if request.kind is RequestKind.RETURN_HOME and not request.is_return_by_mission:
            text += self._returns.caveat()
        request.reply(True, text)

"""Supervises one vehicle: it joins the control table, the operator's requests and the mission sync.

Every message from the autopilot passes through here. The supervisor turns what happens into events
of the control table, and after each step tells `MissionSync` what the resulting state allows. It
does no I/O and reads no clock, so a test can play any sequence of messages to it.
"""

from collections.abc import Callable, Iterable

from aoi_planner.flight.autopilot import Autopilot
from aoi_planner.flight.control.heartbeats import describe_takeover, heartbeat_event
from aoi_planner.flight.control.operator_request import OperatorRequest
from aoi_planner.flight.control.refusals import refusal
from aoi_planner.flight.control.states import (
    PERMISSIONS,
    ControlEvent,
    ControlState,
    ControlStateMachine,
)
from aoi_planner.flight.settings import VehicleSettings
from aoi_planner.flight.status import MissionState, Reply, RequestKind, Status
from aoi_planner.flight.sync.mission_sync import MissionSync
from aoi_planner.flight.sync.permission import WritePermission
from aoi_planner.flight.sync.plan_choice import PlanChoice
from aoi_planner.flight.sync.results import (
    ForeignMission,
    MissionRejected,
    SyncResult,
    UploadFailed,
)
from aoi_planner.mavlink.channel import Channel
from aoi_planner.mavlink.dialect import Message
from aoi_planner.mavlink.events import Events
from aoi_planner.mavlink.modes import FlightMode
from aoi_planner.mavlink.streams import Streams
from aoi_planner.mavlink.telemetry import Telemetry
from aoi_planner.model.ages import Visit
from aoi_planner.model.vehicle_state import VehicleState

_SUCCESSES = {
    RequestKind.UPLOAD: (None, "the vehicle holds the mission"),
    RequestKind.START: (ControlEvent.OPERATOR_START, "flying the patrol"),
    RequestKind.PAUSE: (ControlEvent.OPERATOR_PAUSE, "holding"),
    RequestKind.RETURN_HOME: (ControlEvent.OPERATOR_RETURN, "returning home"),
}
_PUBLISHED_STATES = {
    ControlState.CHECKING: VehicleState.CHECKING,
    ControlState.FLYING: VehicleState.FLYING,
    ControlState.PAUSING: VehicleState.PAUSED,
    ControlState.PAUSED: VehicleState.PAUSED,
    ControlState.RETURNING: VehicleState.RETURNING,
    ControlState.INTERRUPTED: VehicleState.YIELDED,
    ControlState.YIELDED: VehicleState.YIELDED,
}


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
    ) -> None:
        self.telemetry = Telemetry(autopilot.decode_mode, now_s)
        self._channel = channel
        self._autopilot = autopilot
        self._plans = plans
        self._control = ControlStateMachine()
        self._sync = MissionSync(channel, autopilot, settings, self.telemetry, plans, on_visit)
        self._events = Events(channel)
        self._streams = Streams(channel, now_s)
        self._request: OperatorRequest | None = None
        self._is_connected = True
        self._now_s = now_s

    @property
    def status(self) -> Status:
        """What the operator is told now."""
        state, mission = self._published_state(), self._mission_state()
        is_held = mission in (MissionState.STORED, MissionState.RUNNING)
        progress = self._sync.progress if is_held else None
        no_plan = "" if self._plans.wanted else "there is no plan to compare the mission with"
        reasons = {
            VehicleState.DISCONNECTED: f"no heartbeat from {self._channel.target}",
            VehicleState.YIELDED: self._control.reason,
            VehicleState.CHECKING: no_plan,
            VehicleState.READY: self.telemetry.not_ready or "",
        }
        return Status(
            state,
            reasons.get(state, ""),
            progress.mission.plan.id if progress else "",
            progress.laps_left if progress else 0,
            self._sync.problem,
            mission,
            self._sync.warnings(self._now_s),
        )

    def request(self, kind: RequestKind, reply: Reply, now_s: float) -> None:
        """Begin a request of the operator. It supersedes any that is still pending."""
        earlier = self._request
        if answer := self._immediate_answer(kind):
            reply(*answer)
            return
        self._abort_request(f"superseded by {kind.value}")
        may_be_flying = self.telemetry.armed or (earlier and earlier.watch.may_arm)
        if not (kind.needs_mission or may_be_flying):
            reply(False, "the vehicle is not flying")
            return
        self.telemetry.forget_error_text()
        self._request = OperatorRequest(
            kind, reply, self._channel, self._autopilot, self.telemetry, earlier, now_s
        )
        self._plans.pin(kind.needs_mission)
        self.tick(now_s)

    def receive(self, message: Message, now_s: float) -> None:
        """Take a message from our autopilot."""
        self._update_telemetry(message, now_s)
        self._streams.receive(message)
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
            self._abort_request("the link was lost")
        self._update_permission()
        if self._request:
            self._request.tick(self._sync.status(now_s), now_s)
            self._conclude_request()
            self._update_permission()
        self._on_sync_results(self._sync.tick(now_s))
        if self._is_connected:
            self._streams.tick(now_s)

    def close(self) -> None:
        """Leave the vehicle to its mission, with no transfer open."""
        self._abort_request("shutting down")
        self._sync.allow(WritePermission.NONE)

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
                self._control.handle(ControlEvent.OPERATOR_START_OF_SPARE)
                return False, (
                    "this drone is spare: it stays on the ground until the plan has devices for it"
                )
        is_flying = self._control.state is ControlState.FLYING and self._request is None
        if kind is RequestKind.START and is_flying:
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

    def _on_heartbeat(self) -> None:
        telemetry, progress = self.telemetry, self._sync.progress
        is_flying = self._control.state is ControlState.FLYING
        if progress and is_flying and telemetry.mode is FlightMode.RETURN:
            progress.on_returning()
        if self._request is None:
            self._control.handle(*heartbeat_event(telemetry, progress, self._sync.mission_is_read))
        elif self._request.watch.is_overruled:
            self._yield(ControlEvent.REQUEST_OVERRULED, describe_takeover(telemetry))

    def _on_sync_results(self, results: Iterable[SyncResult]) -> None:
        for result in results:
            match result:
                case ForeignMission():
                    self._yield(ControlEvent.FOREIGN_UPLOAD, "someone else wrote a mission")
                case MissionRejected(is_holding=True) if self.telemetry.mode is FlightMode.HOLD:
                    self._control.handle(ControlEvent.REJECTED_AND_HOLDING)
                case MissionRejected():
                    self._control.handle(ControlEvent.REJECTED)
                case UploadFailed() if self._request:
                    self._request.on_upload_failed(result)

    def _yield(self, event: ControlEvent, reason: str) -> None:
        self._control.handle(event, reason)
        self._abort_request(reason)

    def _update_permission(self) -> None:
        """Tell the sync what it may do. A pause or a return stops any upload, so it goes first."""
        if not self._is_connected:
            permission = WritePermission.NONE
        elif self._request is None:
            permission = PERMISSIONS[self._control.state]
        elif self._request.kind.needs_mission:
            permission = WritePermission.PREPARE_START
        else:
            permission = WritePermission.NONE
        self._sync.allow(permission)

    def _abort_request(self, reason: str) -> None:
        if self._request:
            self._request.fail(reason)
            self._conclude_request()

    def _conclude_request(self) -> None:
        """If the pending request is done, change the control state and answer the operator."""
        request = self._request
        if request is None or not request.done:
            return
        self._request = None
        self._plans.pin(False)
        if request.failure is not None:
            request.reply(False, request.failure)
            return
        event, text = _SUCCESSES[request.kind]
        if event:
            reason = f"{text} at the operator's request, but not under our control"
            self._control.handle(event, reason)
        plan = self._plans.wanted
        if request.kind.needs_mission and self._plans.refusal:
            text += f", but not the newest plan: {self._plans.refusal}"
        if request.kind is RequestKind.RETURN_HOME and plan and plan.zones:
            text += " in a straight line, whatever zones are in the way"
        request.reply(True, text)

    def _published_state(self) -> VehicleState:
        """Return the control state as `vehicle/state` has it, which also tells of the link."""
        if not self._is_connected:
            return VehicleState.DISCONNECTED
        if self._request and self._request.kind is RequestKind.START:
            return VehicleState.STARTING
        if self._control.state is not ControlState.ON_GROUND:
            return _PUBLISHED_STATES[self._control.state]
        if not (self._plans.wanted and self._plans.wanted.devices):
            return VehicleState.IDLE
        return VehicleState.READY if self._sync.is_up_to_date else VehicleState.UPLOADING

    def _mission_state(self) -> MissionState:
        telemetry = self.telemetry
        in_mission_mode = telemetry.armed and telemetry.mode is FlightMode.MISSION
        return self._sync.mission_state(self._is_connected and in_mission_mode, self._now_s)

"""Acts as our end of a MAVLink network: it finds the autopilot and hands it to a supervisor.

It does no I/O and reads no clock. Its owner passes in each message and the time, and it sends
through a callback. `Session` runs it on a real link. Its parts go by the clock of `Pace`, which
slows down with a slow simulation.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

from aoi_planner.flight.autopilot import Autopilot
from aoi_planner.flight.battery_gauge import BatteryReport
from aoi_planner.flight.control.auto_start import AutoStart
from aoi_planner.flight.control.supervisor import Supervisor
from aoi_planner.flight.mission.waits import with_its_waits
from aoi_planner.flight.own_plan import own_plan, with_counted_visits
from aoi_planner.flight.payload import NO_PAYLOAD, Payload
from aoi_planner.flight.record import RECORD
from aoi_planner.flight.settings import VehicleSettings
from aoi_planner.flight.status import Reply, RequestKind, Status
from aoi_planner.flight.sync.plan_choice import PlanChoice
from aoi_planner.mavlink.address import Address
from aoi_planner.mavlink.channel import Channel
from aoi_planner.mavlink.dialect import Message, Send, mav, source
from aoi_planner.mavlink.discovery import Discovery
from aoi_planner.mavlink.pace import Pace
from aoi_planner.mavlink.telemetry import Fix, Telemetry
from aoi_planner.mavlink.twins import Twins
from aoi_planner.model.ages import Visit
from aoi_planner.model.plan import Plan
from aoi_planner.model.vehicle_state import VehicleState

_HEARTBEAT_S = 1.0


class Client:
    """Takes plans and requests for one vehicle, also before that vehicle has been heard."""

    def __init__(
        self,
        send: Send,
        settings: VehicleSettings,
        autopilots: Sequence[Autopilot],
        on_visit: Callable[[Visit], None],
        read_only: bool = False,
        payload: Payload = NO_PAYLOAD,
    ) -> None:
        """With `read_only`, it writes no mission and changes no stream, as a mere check needs."""
        self._send = send
        self._settings = settings
        self._autopilots = {autopilot.mav_autopilot: autopilot for autopilot in autopilots}
        self._on_visit = on_visit
        self._read_only = read_only
        self._payload = payload
        self._plans = PlanChoice()
        names = {autopilot.mav_autopilot: autopilot.name for autopilot in autopilots}
        self._discovery = Discovery(settings.target_system, names)
        self._target: Address | None = None
        self._twins: Twins | None = None
        self._supervisor: Supervisor | None = None
        self._auto_start: AutoStart | None = None
        self._heartbeat_s = float("-inf")
        self._pace = Pace()

    @property
    def status(self) -> Status:
        """What the operator is told now."""
        if self._supervisor is None:
            conflict = self._twins and self._twins.conflict
            return Status(VehicleState.DISCONNECTED, conflict or self._discovery.explain())
        if (slowness := self._pace.slowness) < 1:
            return replace(self._supervisor.status, slowness=round(slowness, 2) or 0.01)
        return self._supervisor.status

    @property
    def may_be_sped_up(self) -> bool:
        """Whether the vehicle may be a simulation that runs faster than real time."""
        return self._pace.may_be_fast

    @property
    def telemetry(self) -> Telemetry | None:
        """What the autopilot has said about itself, once one has been found."""
        return self._supervisor.telemetry if self._supervisor else None

    @property
    def aircraft(self) -> str:
        """The vehicle's MAVLink system id and, if it has told that, the id of its board."""
        system = f"system {self._target.system}" if self._target else ""
        board = self._twins.board if self._twins else ""
        return f"{system}, board {board}" if board.strip("0") else system

    @property
    def fix(self) -> Fix | None:
        """The vehicle's latest position, unless the link has been lost since."""
        return self.telemetry.fix if self.telemetry else None

    @property
    def battery(self) -> BatteryReport | None:
        """The latest report of the vehicle's emptiest battery."""
        return self._supervisor.battery if self._supervisor else None

    def offer(self, plan: Plan) -> None:
        """Take a new plan. Raise `InputError` if it has nothing for this vehicle."""
        own = with_counted_visits(own_plan(plan, self._settings.vehicle))
        self._plans.offer(with_its_waits(own, self._settings))

    def answer(self, name: str, is_done: bool) -> None:
        """Take the payload's word on the exchange with this device or the server."""
        if self._supervisor:
            self._supervisor.answer(name, is_done)

    def note_progress(self, name: str) -> None:
        """Take the payload's word that the exchange with this device is still moving data."""
        if self._supervisor:
            self._supervisor.note_progress(name)

    def start_when_ready(self, reply: Reply) -> None:
        """Start once, from the ground, unless anyone else acts first or the time runs out."""
        settings = self._settings
        self._auto_start = AutoStart(
            reply, settings.auto_start_timeout_s, settings.auto_start_after_landing
        )

    def request(self, kind: RequestKind, reply: Reply, now_s: float) -> None:
        """Begin a request of the operator. `reply` is called when it has ended."""

        def recorded(success: bool, text: str) -> None:
            RECORD.info("%s%s: %s", kind.value, "" if success else " failed", text)
            reply(success, text)

        if self._auto_start and kind is not RequestKind.CHECK:
            self._auto_start.drop(f"the operator asked for {kind.value}")
        if self._supervisor is None:
            recorded(False, self.status.reason)
        else:
            self._supervisor.request(kind, recorded, self._pace.time_s(now_s))

    def receive(self, message: Message, now_s: float) -> None:
        """Take any message from the link."""
        is_heartbeat = message.get_type() == "HEARTBEAT"
        if self._target is None and is_heartbeat:
            self._target = self._discovery.hear(message, now_s)
        if self._target is None or source(message) != self._target:
            return
        real_s, now_s = now_s, self._pace.time_s(now_s)
        self._pace.receive(message, real_s)
        if self._twins is None:
            self._twins = Twins(Channel(self._send, self._target, self._settings))
        self._twins.receive(message, now_s)
        if self._twins.conflict:
            self._let_go(self._twins.conflict)
        elif self._supervisor is None and is_heartbeat and message.autopilot in self._autopilots:
            self._supervisor = Supervisor(
                Channel(self._send, self._target, self._settings),
                self._autopilots[message.autopilot],
                self._settings,
                self._plans,
                self._on_visit,
                now_s,
                self._read_only,
                self._payload,
            )
        if self._supervisor:
            self._supervisor.receive(message, now_s)

    def tick(self, now_s: float) -> None:
        """Do what is due by this time. Call it several times a second."""
        if now_s - self._heartbeat_s >= _HEARTBEAT_S:
            self._heartbeat_s = now_s
            self._send(_heartbeat())
        now_s = self._pace.time_s(now_s)
        if self._twins:
            self._twins.tick(now_s)
        if self._supervisor:
            self._supervisor.tick(now_s)
        if self._auto_start:
            self._auto_start.tick(self._supervisor, now_s)

    def close(self) -> None:
        """Leave the vehicle to its mission, with no transfer open."""
        if self._supervisor:
            self._supervisor.close("shutting down")

    def _let_go(self, reason: str) -> None:
        """Drop the supervisor, which has mixed two vehicles up. The next one reads afresh."""
        if self._auto_start:
            self._auto_start.drop(reason)
        if self._supervisor:
            self._supervisor.close(reason)
            self._supervisor = None


def _heartbeat() -> Message:
    """Return a companion's heartbeat. A ground station's would hide the loss of the real one."""
    return mav.MAVLink_heartbeat_message(
        mav.MAV_TYPE_ONBOARD_CONTROLLER, mav.MAV_AUTOPILOT_INVALID, 0, 0, mav.MAV_STATE_ACTIVE, 3
    )

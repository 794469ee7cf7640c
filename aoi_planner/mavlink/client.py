"""Our end of a MAVLink network, without I/O: finds the autopilot and hands it to a supervisor."""

from collections.abc import Callable

from aoi_planner.mavlink.address import Address
from aoi_planner.mavlink.discovery import Discovery
from aoi_planner.mavlink.exchange import Channel
from aoi_planner.mavlink.mission import own_plan
from aoi_planner.mavlink.plan_choice import PlanChoice
from aoi_planner.mavlink.reports import Reply, Request, State, Status, Visit
from aoi_planner.mavlink.settings import VehicleSettings
from aoi_planner.mavlink.supervisor import Supervisor
from aoi_planner.mavlink.telemetry import Fix
from aoi_planner.mavlink.wire import Message, Send, mav, source
from aoi_planner.patrol.plan import Plan

_HEARTBEAT_S = 1.0


class Client:
    def __init__(
        self, send: Send, settings: VehicleSettings, on_visit: Callable[[Visit], None]
    ) -> None:
        self._send = send
        self._settings = settings
        self._on_visit = on_visit
        self._plans = PlanChoice()
        self._discovery = Discovery(settings.target_system)
        self._target: Address | None = None
        self._supervisor: Supervisor | None = None
        self._auto_start: Reply | None = None
        self._heartbeat_s = float("-inf")

    @property
    def status(self) -> Status:
        if self._supervisor is None:
            return Status(State.DISCONNECTED, self._discovery.explain())
        return self._supervisor.status

    @property
    def fix(self) -> Fix | None:
        return self._supervisor.vehicle.fix if self._supervisor else None

    def offer(self, plan: Plan) -> None:
        """Raises `InputError` for a plan that no vehicle could fly."""
        self._plans.offer(own_plan(plan, self._settings.vehicle))

    def start_when_ready(self, reply: Reply) -> None:
        """Start once, from the ground, unless anyone else acts first."""
        self._auto_start = reply

    def request(self, request: Request, reply: Reply, now_s: float) -> None:
        self._drop_auto_start(f"the operator asked for {request.value}")
        if self._supervisor is None:
            reply(False, self._discovery.explain())
        else:
            self._supervisor.request(request, reply, now_s)

    def receive(self, message: Message, now_s: float) -> None:
        if self._target is None and message.get_type() == "HEARTBEAT":
            self._target = self._discovery.hear(message, now_s)
            if self._target:
                channel = Channel(self._send, self._target, self._settings)
                self._supervisor = Supervisor(channel, self._plans, self._on_visit, now_s)
        if self._supervisor and source(message) == self._target:
            self._supervisor.receive(message, now_s)

    def tick(self, now_s: float) -> None:
        if now_s - self._heartbeat_s >= _HEARTBEAT_S:
            self._heartbeat_s = now_s
            self._send(_heartbeat())
        if self._supervisor:
            self._supervisor.tick(now_s)
            self._try_auto_start(self._supervisor, now_s)

    def close(self) -> None:
        if self._supervisor:
            self._supervisor.close()

    def _try_auto_start(self, supervisor: Supervisor, now_s: float) -> None:
        if self._auto_start is None:
            return
        status = supervisor.status
        if supervisor.vehicle.armed or status.state is State.YIELDED:
            self._drop_auto_start(status.reason or "the vehicle is already armed")
        elif status.state is State.READY and supervisor.vehicle.not_ready is None:
            reply, self._auto_start = self._auto_start, None
            supervisor.request(Request.START, reply, now_s)

    def _drop_auto_start(self, reason: str) -> None:
        if self._auto_start:
            reply, self._auto_start = self._auto_start, None
            reply(False, reason)


def _heartbeat() -> Message:
    """Not a ground station's, which would hide the loss of the real one from PX4's failsafe."""
    return mav.MAVLink_heartbeat_message(
        mav.MAV_TYPE_ONBOARD_CONTROLLER, mav.MAV_AUTOPILOT_INVALID, 0, 0, mav.MAV_STATE_ACTIVE, 3
    )

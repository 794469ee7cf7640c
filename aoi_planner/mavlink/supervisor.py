"""The supervisor of one autopilot, without I/O. The safety rules are kept here."""

from collections.abc import Callable

from aoi_planner.mavlink.aboard import Aboard
from aoi_planner.mavlink.authority import Phase, next_phase, takeover
from aoi_planner.mavlink.events import Events
from aoi_planner.mavlink.exchange import Channel
from aoi_planner.mavlink.keeper import Keeper, Leave
from aoi_planner.mavlink.order import Order
from aoi_planner.mavlink.plan_choice import PlanChoice
from aoi_planner.mavlink.px4 import HOLDING_WITHOUT_A_MISSION, Mode, rejection
from aoi_planner.mavlink.reports import Held, Reply, Request, State, Status, Visit
from aoi_planner.mavlink.streams import Streams
from aoi_planner.mavlink.telemetry import Telemetry
from aoi_planner.mavlink.wire import Message

_RESULTS = {
    Request.UPLOAD: (None, "the vehicle holds the mission"),
    Request.START: (Phase.FLYING, "flying the patrol"),
    Request.PAUSE: (Phase.PAUSED, "holding"),
    Request.RETURN_HOME: (Phase.RETURNING, "returning home"),
}
_LEAVES = {
    Phase.GROUND: Leave.WRITE,
    Phase.CHECKING: Leave.READ,
    Phase.FLYING: Leave.WRITE,
    Phase.PAUSED: Leave.WRITE,
}


class Supervisor:
    """Only an `Order` arms or changes mode, and only `request` makes an order."""

    def __init__(
        self, channel: Channel, plans: PlanChoice, on_visit: Callable[[Visit], None], now_s: float
    ) -> None:
        self.vehicle = Telemetry(now_s)
        self.connected = True
        self._channel = channel
        self._plans = plans
        self._aboard = Aboard(channel, self.vehicle, on_visit)
        self._keeper = Keeper(channel, self.vehicle, self._aboard, plans, self._on_foreign)
        self._events = Events(channel)
        self._streams = Streams(channel, now_s)
        self._now_s = now_s
        self._phase = Phase.GROUND
        self._reason = ""
        self._order: Order | None = None
        self._entering_hold = False
        self._unexplained = False  # We have yielded to what may yet prove to be PX4's own doing.

    @property
    def status(self) -> Status:
        progress = self._aboard.progress if self._held() in (Held.STORED, Held.RUNNING) else None
        plan = self._plans.wanted
        state = self._state()
        reasons = {
            State.DISCONNECTED: f"no heartbeat from {self._channel.target}",
            State.YIELDED: self._reason,
            State.CHECKING: "" if plan else "there is no plan to compare the mission with",
            State.READY: self.vehicle.not_ready or "",
        }
        return Status(
            state,
            reasons.get(state, ""),
            progress.mission.plan.id if progress else "",
            progress.laps_left if progress else 0,
            self._keeper.problem,
            self._held(),
            self._keeper.warnings(self._now_s),
        )

    def request(self, request: Request, reply: Reply, now_s: float) -> None:
        earlier = self._order
        if not self.connected:
            reply(False, self.status.reason)
            return
        if request in (Request.UPLOAD, Request.START):
            self._plans.reconsider()
            if refusal := self._nothing_to_fly():
                reply(False, refusal)
                return
        if request is Request.START and self._phase is Phase.FLYING and earlier is None:
            reply(True, "already flying the patrol")
            return
        progress = self._aboard.progress
        if request is Request.START and self.vehicle.armed and progress and progress.finished:
            reply(False, "all laps are flown: return home, and start again from the ground")
            return
        if refusal := _against_failsafe(request, self.vehicle):
            reply(False, refusal)
            return
        self._abort(f"superseded by {request.value}")
        if request in (Request.PAUSE, Request.RETURN_HOME) and not self.vehicle.armed:
            if not (earlier and earlier.may_arm):
                reply(False, "the vehicle is not flying")
                return
        self._order = Order(
            request, reply, self._channel, self.vehicle, self._keeper, earlier, now_s
        )
        self._plans.pin(self._order.writes)
        self.tick(now_s)

    def receive(self, message: Message, now_s: float) -> None:
        """Take a message from our autopilot."""
        vehicle, fix, boot_s = self.vehicle, self.vehicle.fix, self.vehicle.boot_s
        silent_until_s, was_armed = vehicle.silent_until_s, vehicle.armed
        vehicle.receive(message, now_s)
        if was_armed and not vehicle.armed:
            self._aboard.on_landed()
        if restarted := (vehicle.boot_s or 0) < (boot_s or 0):
            self._events.forget()
        if restarted or vehicle.silent_until_s != silent_until_s:
            self._streams = Streams(self._channel, now_s)
            self._keeper.on_silence()
        if vehicle.fix and vehicle.fix is not fix:
            self._aboard.on_fix(vehicle.fix, self._phase is Phase.FLYING)
        self._streams.receive(message)
        self._keeper.receive(message, now_s)
        if self._events.is_news(message, now_s):
            self._on_event(message, now_s)
        if self._order:
            self._order.receive(message)
            self._conclude()
        if message.get_type() == "HEARTBEAT":
            self.connected = True
            self._on_heartbeat()
        self._permit()

    def tick(self, now_s: float) -> None:
        self._now_s = now_s
        silent_s = now_s - self.vehicle.heartbeat_s
        if self.connected and silent_s > self._channel.settings.link_timeout_s:
            self.connected = False
            self.vehicle.forget_position()
            self._abort("the link was lost")
        self._permit()
        if self._order:
            self._order.tick(now_s)
            self._conclude()
            self._permit()
        self._keeper.tick(now_s)
        if self.connected:
            self._streams.tick(now_s)

    def close(self) -> None:
        """Leave the vehicle to its mission, with no transfer open."""
        self._abort("shutting down")
        self._keeper.allow(Leave.NONE)

    def _nothing_to_fly(self) -> str | None:
        """A spare drone cannot start, but the request still hands it back to us."""
        if (plan := self._plans.wanted) is None:
            return "there is no plan yet"
        if plan.devices or self.vehicle.armed:
            return None
        self._phase, self._reason = Phase.GROUND, ""
        return "this drone is spare: it stays on the ground until the plan has devices for it"

    def _state(self) -> State:
        if not self.connected:
            return State.DISCONNECTED
        if self._order and self._order.request is Request.START:
            return State.STARTING
        if self._phase is not Phase.GROUND:
            return State[self._phase.name]
        if not (self._plans.wanted and self._plans.wanted.devices):
            return State.IDLE
        return State.READY if self._keeper.up_to_date else State.UPLOADING

    def _permit(self) -> None:
        leave = _LEAVES.get(self._phase, Leave.NONE)
        if self._order:
            leave = Leave.PREPARE_START if self._order.writes else Leave.NONE
        self._keeper.allow(leave if self.connected else Leave.NONE)

    def _held(self) -> Held:
        if self._aboard.progress is None or self._keeper.verifying:
            return Held.NONE
        if self._aboard.rejected:
            return Held.REJECTED
        running = self.connected and self.vehicle.armed and self.vehicle.mode == Mode.MISSION
        verdict_due = self._aboard.awaits_verdict(self._now_s)
        return Held.RUNNING if running and not verdict_due else Held.STORED

    def _on_heartbeat(self) -> None:
        vehicle, order = self.vehicle, self._order
        entering_hold, self._entering_hold = self._entering_hold, False
        if self._aboard.progress and self._phase is Phase.FLYING and vehicle.mode == Mode.RETURN:
            self._aboard.progress.on_returning()
        if order:
            if order.overruled:
                self._yield(takeover(vehicle))
        elif not (entering_hold and vehicle.mode == Mode.MISSION):
            inspected = self._keeper.inspection.done
            phase, reason = next_phase(self._phase, vehicle, self._aboard.progress, inspected)
            if phase is not self._phase:
                self._unexplained = self._phase is Phase.FLYING
                self._phase, self._reason = phase, reason
        if vehicle.failsafe or (vehicle.armed and vehicle.mode not in (Mode.HOLD, Mode.RETURN)):
            self._unexplained = False
        finished = self._aboard.progress and self._aboard.progress.finished
        if self._unexplained and finished and not (vehicle.armed and vehicle.mode == Mode.HOLD):
            self._phase, self._reason, self._unexplained = Phase.RETURNING, "", False

    def _on_foreign(self) -> None:
        self._yield("someone else wrote a mission")

    def _on_event(self, event: Message, now_s: float) -> None:
        """After a rejection PX4 holds by itself. The good mission goes back, but only the operator
        resumes. If the event comes late, that Hold has been taken for someone else's."""
        reason = rejection(event)
        holds = event.event_id == HOLDING_WITHOUT_A_MISSION and self.vehicle.mode == Mode.HOLD
        if reason and self._keeper.on_rejection(reason, event.event_time_boot_ms / 1e3, now_s):
            if self._phase is Phase.FLYING:
                self._phase, self._entering_hold = Phase.PAUSED, True
            elif self._unexplained and holds:
                self._phase, self._reason, self._unexplained = Phase.PAUSED, "", False

    def _yield(self, reason: str) -> None:
        self._unexplained = False
        self._phase, self._reason = Phase.YIELDED, reason
        self._abort(reason)

    def _abort(self, reason: str) -> None:
        if self._order:
            self._order.fail(reason)
            self._conclude()

    def _conclude(self) -> None:
        order = self._order
        if order is None or not order.done:
            return
        self._order = None
        self._plans.pin(False)
        phase, text = _RESULTS[order.request]
        # A pause or a return does not hand the mission to us. Only a start does.
        theirs = self._phase in (Phase.YIELDED, Phase.CHECKING)
        if phase and not order.failure and (order.writes or not theirs):
            self._phase, self._reason = phase, ""
        elif phase and not order.failure:
            self._phase, self._unexplained = Phase.YIELDED, False
            self._reason = f"{text} at the operator's request, but not under our control"
        if order.writes and self._plans.refusal:
            text += f", but not the newest plan: {self._plans.refusal}"
        if order.request is Request.RETURN_HOME and self._plans.wanted and self._plans.wanted.zones:
            text += " in a straight line, whatever zones are in the way"
        order.reply(order.failure is None, order.failure or text)


def _against_failsafe(request: Request, vehicle: Telemetry) -> str | None:
    """A request meant to make things safer must not cancel a failsafe that is doing more."""
    landing = request is Request.RETURN_HOME and vehicle.mode == Mode.LAND
    if vehicle.armed and vehicle.failsafe and (request is Request.PAUSE or landing):
        return f"{takeover(vehicle)}, and {request.value} would cancel it"
    return None

"""One request of the operator, carried through until the vehicle shows that it is done."""

from aoi_planner.mavlink.command import Command
from aoi_planner.mavlink.exchange import Channel
from aoi_planner.mavlink.keeper import Keeper
from aoi_planner.mavlink.px4 import Mode
from aoi_planner.mavlink.reports import Reply, Request
from aoi_planner.mavlink.telemetry import Telemetry
from aoi_planner.mavlink.wire import Message, mav

_GOALS = {Request.START: Mode.MISSION, Request.PAUSE: Mode.HOLD, Request.RETURN_HOME: Mode.RETURN}

_PATIENCE_S = 10.0  # A request that is older must not take effect by surprise.
_LONGEST_UPLOAD_S = 900.0
_UPLOAD_TRIES = 4
_START_AGAIN_S = 1.0  # PX4 denies a start for about this long after an upload.
_FRESH_S = 0.25
_CURRENT_ITEM = -1
_AUTO, _AUTO_HOLD = 4, 3
_COMMANDS: dict[Request, tuple[int, tuple[float, ...]]] = {
    Request.START: (mav.MAV_CMD_MISSION_START, (_CURRENT_ITEM,)),
    Request.PAUSE: (
        mav.MAV_CMD_DO_SET_MODE,
        (mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, _AUTO, _AUTO_HOLD),
    ),
    Request.RETURN_HOME: (mav.MAV_CMD_NAV_RETURN_TO_LAUNCH, ()),
}


class Order:
    """Once `done`, `failure` is None if it worked."""

    def __init__(
        self,
        request: Request,
        reply: Reply,
        channel: Channel,
        vehicle: Telemetry,
        keeper: Keeper,
        earlier: "Order | None",
        now_s: float,
    ) -> None:
        self.request = request
        self.reply = reply
        self.done = False
        self.failure: str | None = None
        self.writes = request in (Request.UPLOAD, Request.START)
        self._modes = {vehicle.mode, _GOALS.get(request, vehicle.mode)}
        self._was_armed, self._in_failsafe = vehicle.armed, vehicle.failsafe
        self.may_arm: bool = False
        """Whether a start of ours has been sent, so that the vehicle may be arming now."""
        if earlier:  # Its command may still take effect.
            self._modes |= earlier._modes
            self.may_arm = earlier.may_arm
        self._channel = channel
        self._vehicle = vehicle
        self._keeper = keeper
        self._began_at_goal = self._at_goal()
        self._failures, self._setbacks = keeper.failures, keeper.setbacks
        self._command: Command | None = None
        self._commanded_s = self._ticked_s = now_s
        self._deadline_s = now_s + _PATIENCE_S
        self._last_s = now_s + _LONGEST_UPLOAD_S
        vehicle.complaint = ""

    @property
    def overruled(self) -> bool:
        """Whether the latest heartbeat shows that someone else has acted since the request."""
        vehicle = self._vehicle
        if not vehicle.armed:
            return self._was_armed and self.request is Request.START
        ours = self.may_arm and vehicle.mode in (Mode.MISSION, _GOALS.get(self.request))
        return (
            (vehicle.failsafe and not self._in_failsafe)
            or vehicle.mode not in self._modes
            or not (self._was_armed or ours)
        )

    def fail(self, reason: str) -> None:
        self.done, self.failure = True, reason

    def receive(self, message: Message) -> None:
        if self._command is None:
            return
        self._command.receive(message)
        accepted = self._command.done and self._command.failure is None
        if message.get_type() == "HEARTBEAT" and self._at_goal():
            self.done = accepted or not self._began_at_goal

    def tick(self, now_s: float) -> None:
        elapsed_s, self._ticked_s = now_s - self._ticked_s, now_s
        tired = self._keeper.setbacks >= self._setbacks + _UPLOAD_TRIES
        if self.writes and (tired or self._keeper.failures > self._failures):
            self.fail(self._keeper.problem)
        elif self.writes and self._keeper.is_busy(now_s) and now_s < self._last_s:
            self._deadline_s += elapsed_s
        elif now_s > self._deadline_s or (
            self._command and self._command.failure and self.request is not Request.START
        ):
            self.fail(self._obstacle())
        elif self.request is Request.UPLOAD:
            self.done = self._mission_is_good(now_s)
        elif self._may_send(now_s):
            self._command = Command(self._channel, *_COMMANDS[self.request])
            self._commanded_s = now_s
            self.may_arm |= self.request is Request.START

    def _mission_is_good(self, now_s: float) -> bool:
        return self._keeper.up_to_date and not self._keeper.aboard.awaits_verdict(now_s)

    def _may_send(self, now_s: float) -> bool:
        """A mode command overrides pilots and failsafes, so it is never repeated blindly.

        It goes again only straight after a heartbeat has shown that no one else has acted.
        """
        if self.writes and (self._vehicle.not_ready or not self._mission_is_good(now_s)):
            return False
        if self._command is None:
            heard_s = self._vehicle.heartbeat_s
            return not self.writes or heard_s > max(self._commanded_s, now_s - _FRESH_S)
        if self._command.done and not self._command.failure:
            return False
        wait_s = _START_AGAIN_S if self._command.done else self._channel.settings.reply_timeout_s
        due_s = max(self._commanded_s + wait_s, now_s - _FRESH_S)
        return self._vehicle.heartbeat_s >= due_s and now_s + _START_AGAIN_S < self._deadline_s

    def _at_goal(self) -> bool:
        return self._vehicle.armed and self._vehicle.mode == _GOALS.get(self.request)

    def _obstacle(self) -> str:
        if self._command:
            unmoved = "did not change mode" if self._command.done else "did not answer"
            said = f": {self._vehicle.complaint}" if self._vehicle.complaint else ""
            return (self._command.failure or f"the vehicle {unmoved}") + said
        if self.request is Request.START and self._vehicle.not_ready:
            return self._vehicle.not_ready
        return self._keeper.problem or "the vehicle does not report its mission"

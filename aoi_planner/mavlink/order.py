"""One request of the operator, carried through until the vehicle shows that it is done."""

from aoi_planner.mavlink.command import Command
from aoi_planner.mavlink.exchange import Channel
from aoi_planner.mavlink.keeper import Keeper
from aoi_planner.mavlink.px4 import Mode
from aoi_planner.mavlink.reports import Reply, Request
from aoi_planner.mavlink.telemetry import Telemetry
from aoi_planner.mavlink.wire import Message, mav

GOALS = {Request.START: Mode.MISSION, Request.PAUSE: Mode.HOLD, Request.RETURN_HOME: Mode.RETURN}

_PATIENCE_S = 10.0  # A request that is older must not take effect by surprise.
_START_AGAIN_S = 1.0  # PX4 denies a start for about this long after an upload.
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
        now_s: float,
    ) -> None:
        self.request = request
        self.reply = reply
        self.done = False
        self.failure: str | None = None
        self.writes = request in (Request.UPLOAD, Request.START)
        self.modes = {vehicle.mode, GOALS.get(request, vehicle.mode)}
        """The modes that are no sign of a takeover while this is under way."""
        self.in_failsafe = vehicle.failsafe
        self._channel = channel
        self._vehicle = vehicle
        self._keeper = keeper
        self._began_at_goal = self._at_goal()
        self._failures = keeper.failures
        self._command: Command | None = None
        self._commanded_s = 0.0
        self._deadline_s = now_s + _PATIENCE_S
        if self.writes:
            keeper.refresh()

    @property
    def commanded(self) -> bool:
        return self._command is not None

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
        if self.writes and self._keeper.failures > self._failures:
            self.fail(self._keeper.problem)
        elif self.writes and self._keeper.uploading:
            self._deadline_s = now_s + _PATIENCE_S
        elif now_s > self._deadline_s:
            self.fail(self._obstacle())
        elif self._command:
            self._follow(self._command, now_s)
        elif not self.writes:
            self._send(now_s)
        elif self._keeper.up_to_date and not self._keeper.aboard.awaits_verdict(now_s):
            if self.request is Request.UPLOAD:
                self.done = True
            elif self._vehicle.not_ready is None:
                self._send(now_s)

    def _follow(self, command: Command, now_s: float) -> None:
        command.tick(now_s)
        if command.failure and self.request is not Request.START:
            self.fail(command.failure)
        elif command.failure and now_s - self._commanded_s >= _START_AGAIN_S:
            if now_s + _START_AGAIN_S < self._deadline_s:
                self._send(now_s)

    def _send(self, now_s: float) -> None:
        self._command = Command(self._channel, *_COMMANDS[self.request], now_s)
        self._commanded_s = now_s

    def _at_goal(self) -> bool:
        return self._vehicle.armed and self._vehicle.mode == GOALS.get(self.request)

    def _obstacle(self) -> str:
        if self._command:
            return self._command.failure or "the vehicle did not change mode"
        if self._keeper.up_to_date:
            return self._vehicle.not_ready or "timed out"
        return self._keeper.problem or "the vehicle does not report its mission"

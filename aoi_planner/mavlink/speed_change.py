"""A new speed for a vehicle in flight, sent until the vehicle has accepted it."""

from aoi_planner.mavlink.command import Command
from aoi_planner.mavlink.exchange import Channel
from aoi_planner.mavlink.wire import Message, mav

_AGAIN_S = 2.0


class SpeedChange:
    def __init__(self, channel: Channel) -> None:
        self.problem = ""
        self._channel = channel
        self._owed: tuple[float, ...] | None = None
        self._command: Command | None = None
        self._again_s = 0.0

    def owe(self, parameters: tuple[float, ...] | None) -> None:
        self._owed, self._command, self.problem, self._again_s = parameters, None, "", 0.0

    def receive(self, message: Message) -> None:
        if self._command:
            self._command.receive(message)
            if self._command.done and not self._command.failure:
                self.owe(None)

    def tick(self, now_s: float) -> None:
        if self._command:
            self._command.tick(now_s)
            if self._command.failure:
                self.problem = f"the new speed is not set: {self._command.failure}"
                self._command, self._again_s = None, now_s + _AGAIN_S
        elif self._owed and now_s >= self._again_s:
            self._command = Command(self._channel, mav.MAV_CMD_DO_CHANGE_SPEED, self._owed, now_s)

"""A new speed for a vehicle in flight, sent until the vehicle has accepted it."""

from aoi_planner.mavlink.command import Command
from aoi_planner.mavlink.exchange import Channel
from aoi_planner.mavlink.wire import Message, mav

_PATIENT_TRIES = 4


class SpeedChange:
    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self.owe(None)

    def owe(self, parameters: tuple[float, ...] | None) -> None:
        self.problem = ""
        self._owed = parameters
        self._command: Command | None = None
        self._tries = 0
        self._again_s = 0.0

    def receive(self, message: Message) -> None:
        if self._command:
            self._command.receive(message)
            if self._command.done and not self._command.failure:
                self.owe(None)

    def tick(self, now_s: float) -> None:
        if self._owed is None or now_s < self._again_s:
            return
        if self._command and (self._command.failure or self._tries >= _PATIENT_TRIES):
            reason = self._command.failure or "the vehicle did not answer"
            self.problem = f"the new speed is not set: {reason}"
        self._command = Command(self._channel, mav.MAV_CMD_DO_CHANGE_SPEED, self._owed)
        self._tries += 1
        self._again_s = now_s + self._channel.settings.reply_timeout_s

"""One MAVLink command and its acknowledgement, without I/O."""

from aoi_planner.mavlink.exchange import Channel, Repeater
from aoi_planner.mavlink.wire import Message, enum_name, mav


class Command:
    """Once `done`, `failure` is None if the vehicle accepted."""

    def __init__(
        self, channel: Channel, command: int, parameters: tuple[float, ...], now_s: float
    ) -> None:
        self.done = False
        self.failure: str | None = None
        self._channel = channel
        self._command = command
        padded = (*parameters, *[0.0] * (7 - len(parameters)))
        message = mav.MAVLink_command_long_message(*channel.target, command, 0, *padded)
        self._repeater = Repeater(channel, message, now_s)

    def receive(self, message: Message) -> None:
        if self.done or message.get_type() != "COMMAND_ACK" or not self._channel.is_reply(message):
            return
        if message.command == self._command and message.result != mav.MAV_RESULT_IN_PROGRESS:
            self.done = True
            if message.result != mav.MAV_RESULT_ACCEPTED:
                self.failure = f"the vehicle answered {enum_name('MAV_RESULT', message.result)}"

    def tick(self, now_s: float) -> None:
        if not self.done and self._repeater.gave_up(now_s):
            self.done = True
            self.failure = "the vehicle did not answer"

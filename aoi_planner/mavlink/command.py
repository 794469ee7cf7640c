"""One MAVLink command, sent once, and its acknowledgement."""

from aoi_planner.mavlink.exchange import Channel
from aoi_planner.mavlink.wire import Message, enum_name, mav


class Command:
    """Once `done`, `failure` is None if the vehicle accepted. Its owner decides on repeats."""

    def __init__(self, channel: Channel, command: int, parameters: tuple[float, ...]) -> None:
        self.done = False
        self.failure: str | None = None
        self._channel = channel
        self._command = command
        channel.send(channel.command(command, *parameters))

    def receive(self, message: Message) -> None:
        if self.done or message.get_type() != "COMMAND_ACK" or not self._channel.is_reply(message):
            return
        if message.command == self._command and message.result != mav.MAV_RESULT_IN_PROGRESS:
            self.done = True
            if message.result != mav.MAV_RESULT_ACCEPTED:
                self.failure = f"the vehicle answered {enum_name('MAV_RESULT', message.result)}"

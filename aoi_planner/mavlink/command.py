"""Sends one MAVLink command, and watches for its acknowledgement.

The command is sent only once. A repeat could override what a pilot has done meanwhile, so the owner
decides whether to send another.
"""

from aoi_planner.mavlink.channel import Channel
from aoi_planner.mavlink.dialect import Message, enum_name, mav


class Command:
    """Sends its command when it is made. Once `done`, `failure` is None if it was accepted."""

    def __init__(self, channel: Channel, command: int, parameters: tuple[float, ...]) -> None:
        self.done = False
        self.failure: str | None = None
        self._channel = channel
        self._command = command
        channel.send(channel.command(command, *parameters))

    @property
    def is_accepted(self) -> bool:
        """Whether the vehicle has answered that it will do it."""
        return self.done and self.failure is None

    def receive(self, message: Message) -> None:
        """Look for the COMMAND_ACK. One that only says "in progress" is not an answer yet."""
        if self.done or message.get_type() != "COMMAND_ACK" or not self._channel.is_reply(message):
            return
        if message.command == self._command and message.result != mav.MAV_RESULT_IN_PROGRESS:
            self.done = True
            if message.result != mav.MAV_RESULT_ACCEPTED:
                self.failure = f"the vehicle answered {enum_name('MAV_RESULT', message.result)}"

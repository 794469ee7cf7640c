"""What transfers and commands share: a message that is sent again until it is answered."""

from dataclasses import dataclass

from aoi_planner.mavlink.address import Address
from aoi_planner.mavlink.settings import VehicleSettings
from aoi_planner.mavlink.wire import Message, Send, is_for, mav, source

_FIRST_WAIT = 1 / 6  # Of the reply timeout: by default the protocol's 250 ms for an item.
_GROWTH = 1.5


@dataclass(frozen=True)
class Channel:
    """The way to one autopilot."""

    send: Send
    target: Address
    settings: VehicleSettings

    def is_reply(self, message: Message, mission_type: int = 0) -> bool:
        """Whether this comes from our autopilot, for us, and about that kind of list."""
        return (
            source(message) == self.target
            and is_for(message, self.settings.own)
            and getattr(message, "mission_type", 0) == mission_type
        )

    def command(self, command: int, *parameters: float) -> Message:
        padded = (*parameters, *[0.0] * (7 - len(parameters)))
        return mav.MAVLink_command_long_message(*self.target, command, 0, *padded)


class Repeater:
    """Retries are counted since the last progress, so a long transfer gets no fewer.

    The waits grow up to the reply timeout: a loss costs little, and a slow link is not flooded.
    """

    def __init__(self, channel: Channel, message: Message, now_s: float) -> None:
        self._channel = channel
        self.progress(message, now_s)

    def progress(self, message: Message, now_s: float) -> None:
        self.retries = 0
        self._message = message
        self._wait = _FIRST_WAIT
        self.send(now_s)

    def gave_up(self, now_s: float) -> bool:
        """Send the message again if it is time, and say whether the retries have run out."""
        if now_s < self._deadline_s:
            return False
        if self.retries >= self._channel.settings.retries:
            return True
        self.retries += 1
        self._wait = min(1.0, self._wait * _GROWTH)
        self.send(now_s)
        return False

    def send(self, now_s: float) -> None:
        settings = self._channel.settings
        wait = 1.0 if self.retries >= settings.retries else self._wait
        self._channel.send(self._message)
        self._deadline_s: float = now_s + wait * settings.reply_timeout_s

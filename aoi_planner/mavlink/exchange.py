"""What transfers and commands share: a message that is sent again until it is answered."""

from dataclasses import dataclass

from aoi_planner.mavlink.address import Address
from aoi_planner.mavlink.settings import VehicleSettings
from aoi_planner.mavlink.wire import Message, Send, is_for, source


@dataclass(frozen=True)
class Channel:
    """The way to one autopilot."""

    send: Send
    target: Address
    settings: VehicleSettings

    def is_reply(self, message: Message) -> bool:
        """Whether this comes from our autopilot, for us, and not about a fence or rally points."""
        return (
            source(message) == self.target
            and is_for(message, self.settings.own)
            and getattr(message, "mission_type", 0) == 0
        )


class Repeater:
    """Retries are counted since the last progress, so a long transfer gets no fewer."""

    def __init__(self, channel: Channel, message: Message, now_s: float) -> None:
        self._channel = channel
        self.progress(message, now_s)

    def progress(self, message: Message, now_s: float) -> None:
        self._message = message
        self._retries = 0
        self._send(now_s)

    def gave_up(self, now_s: float) -> bool:
        """Send the message again if it is time, and say whether the retries have run out."""
        if now_s < self._deadline_s:
            return False
        if self._retries >= self._channel.settings.retries:
            return True
        self._retries += 1
        self._send(now_s)
        return False

    def _send(self, now_s: float) -> None:
        self._channel.send(self._message)
        self._deadline_s: float = now_s + self._channel.settings.reply_timeout_s

"""Provides what transfers and commands share: a channel to one autopilot, and retries.

MAVLink does not guarantee delivery, and a link may carry the traffic of other systems. So a reply
has to be checked for its sender and its receiver, and a message of a transfer has to be sent again
until it is answered.
"""

from dataclasses import dataclass

from aoi_planner.mavlink.address import Address
from aoi_planner.mavlink.dialect import Message, Send, is_for, mav, source
from aoi_planner.mavlink.settings import LinkSettings

# The first wait as a share of the reply timeout. By default that is 250 ms, which is the protocol's
# timeout for an item.
_FIRST_WAIT = 1 / 6
_GROWTH = 1.5  # Each retry waits this many times as long as the one before.


@dataclass(frozen=True)
class Channel:
    """Holds how to send to one autopilot, its address, and the settings of the link."""

    send: Send
    target: Address
    settings: LinkSettings

    def is_reply(self, message: Message, mission_type: int = 0) -> bool:
        """Return whether the message is from our autopilot, for us, and of this mission type.

        A broadcast is for us too, and a message without a mission type counts as type 0.
        """
        return (
            source(message) == self.target
            and is_for(message, self.settings.own)
            and getattr(message, "mission_type", 0) == mission_type
        )

    def command(self, command: int, *parameters: float) -> Message:
        """Return a COMMAND_LONG for our autopilot, without sending it. Missing parameters are 0."""
        padded = (*parameters, *[0.0] * (7 - len(parameters)))
        return mav.MAVLink_command_long_message(*self.target, command, 0, *padded)


class Repeater:
    """Sends a message at once, and again until its owner reports progress or the retries run out.

    Retries are counted since the last progress, so each step of a long transfer gets all of them.
    The waits grow up to the reply timeout: a loss costs little, and a slow link is not flooded.
    """

    def __init__(self, channel: Channel, message: Message, now_s: float) -> None:
        self._channel = channel
        self.progress(message, now_s)

    def progress(self, message: Message, now_s: float) -> None:
        """Send the next message in place of the one that was answered, and reset the retries."""
        self.retries = 0
        self._message = message
        self._wait = _FIRST_WAIT
        self.send(now_s)

    def retry_or_give_up(self, now_s: float) -> bool:
        """Send the message again if that is due, and return whether the retries have run out."""
        if now_s < self._deadline_s:
            return False
        if self.retries >= self._channel.settings.retries:
            return True
        self.retries += 1
        self._wait = min(1.0, self._wait * _GROWTH)
        self.send(now_s)
        return False

    def send(self, now_s: float) -> None:
        """Send the message and begin a wait. The last retry gets the whole reply timeout."""
        settings = self._channel.settings
        wait = 1.0 if self.retries >= settings.retries else self._wait
        self._channel.send(self._message)
        self._deadline_s: float = now_s + wait * settings.reply_timeout_s

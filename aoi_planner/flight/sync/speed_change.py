"""Sets a new speed in flight.

A mission sets its speed with an item near its start. A mission that is uploaded in flight is joined
behind that item, so the speed has to be sent as a command too, until the vehicle has accepted it.
"""

from aoi_planner.mavlink.channel import Channel
from aoi_planner.mavlink.command import Command
from aoi_planner.mavlink.dialect import Message, mav

_TRIES_BEFORE_REPORTING = 4


class SpeedChange:
    """Holds the speed command that the vehicle has yet to accept, if there is one."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self.request(None)

    def request(self, parameters: tuple[float, ...] | None) -> None:
        """Send a MAV_CMD_DO_CHANGE_SPEED with these parameters from now on. None sends nothing."""
        self.problem = ""
        self._parameters = parameters
        self._command: Command | None = None
        self._tries = 0
        self._next_try_s = 0.0

    def receive(self, message: Message) -> None:
        """Look for the vehicle's answer."""
        if self._command:
            self._command.receive(message)
            if self._command.is_accepted:
                self.request(None)

    def tick(self, now_s: float) -> None:
        """Send the command if it is due."""
        if self._parameters is None or now_s < self._next_try_s:
            return
        if self._command and (self._command.failure or self._tries >= _TRIES_BEFORE_REPORTING):
            reason = self._command.failure or "the vehicle did not answer"
            self.problem = f"the new speed is not set: {reason}"
        self._command = Command(self._channel, mav.MAV_CMD_DO_CHANGE_SPEED, self._parameters)
        self._tries += 1
        self._next_try_s = now_s + self._channel.settings.reply_timeout_s

"""Reads afresh what the preflight check needs from the vehicle and is not streamed often.

That is its parameters and its rally points, and one more report of home and of the batteries. It
also asks who is there, so that a second vehicle with the same system id shows itself.
"""

from collections.abc import Sequence
from contextlib import suppress

from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position
from aoi_planner.mavlink.channel import Channel
from aoi_planner.mavlink.dialect import Message, mav
from aoi_planner.mavlink.mission.transfer import RALLY, Download, Outcome
from aoi_planner.mavlink.mission.transfer_slot import TransferSlot
from aoi_planner.mavlink.parameters import ParameterReader

_REPORTS = (
    mav.MAVLINK_MSG_ID_AUTOPILOT_VERSION,
    mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT,
    mav.MAVLINK_MSG_ID_HOME_POSITION,
    mav.MAVLINK_MSG_ID_BATTERY_STATUS,
)
_RALLY_TRIES = 2
_SILENCE_S = 1.5  # A working link carries at least a heartbeat in this time.


class Survey:
    """One reading of the vehicle. It ends when all is known, or has been waited for long enough."""

    def __init__(
        self, channel: Channel, slot: TransferSlot, names: Sequence[str], now_s: float
    ) -> None:
        """`names` are those of the parameters to read."""
        self.parameters = ParameterReader(channel, names)
        self.rally_points: list[Position] | None = None
        """It stays None if they could not be read."""
        self._channel = channel
        self._slot = slot
        self._download: Download | None = None
        self._tries = 0
        self._awaited = {"GLOBAL_POSITION_INT", "HOME_POSITION", "BATTERY_STATUS"}
        self._heard_s = now_s
        self.is_done = False
        """Whether there is nothing more to wait for."""
        self.was_cut = False
        """Whether the link has been silent, so that what is missing may only have been lost."""
        for kind in _REPORTS:
            channel.send(channel.command(mav.MAV_CMD_REQUEST_MESSAGE, kind))

    def receive(self, message: Message, now_s: float) -> None:
        self.parameters.receive(message)
        self._awaited.discard(message.get_type())
        self.was_cut |= now_s - self._heard_s > _SILENCE_S
        self._heard_s = now_s

    def tick(self, now_s: float) -> None:
        """Send the requests that are due, and take the result of the download."""
        self.parameters.tick(now_s)
        if self._download and self._download.result:
            if self._download.result.outcome is Outcome.DONE:
                with suppress(InputError):
                    self.rally_points = [item.position for item in self._download.items]
            self._download = None
        if self._download is None and self._needs_rally_points and self._slot.is_free(now_s):
            self._download = Download(self._channel, now_s, RALLY, patient=False)
            self._slot.take(self._download)
            self._tries += 1
        has_waited = self.parameters.has_waited(now_s) and now_s - self._heard_s <= _SILENCE_S
        if has_waited or not (self.parameters.unanswered or self._awaited):
            self.is_done |= self._download is None and not self._needs_rally_points

    @property
    def _needs_rally_points(self) -> bool:
        return self.rally_points is None and self._tries < _RALLY_TRIES

"""Downloads the vehicle's fence, and downloads it again whenever it may have changed.

MISSION_CURRENT carries the id of the fence, which is 0 if there is none. An autopilot that gives no
ids shows a change only if its fence is read again, so then we do that at intervals. An interval
begins when a reading is complete, so that a large fence on a slow link leaves time for uploads.
"""

import math

from aoi_planner.core.errors import InputError
from aoi_planner.flight.limits.fence_items import zones_of
from aoi_planner.mavlink.channel import Channel
from aoi_planner.mavlink.dialect import Message
from aoi_planner.mavlink.mission.transfer import FENCE, Download, Outcome
from aoi_planner.mavlink.mission.transfer_slot import TransferSlot
from aoi_planner.model.zones import Zone

_RETRY_S = 10.0
_WITHOUT_AN_ID_S = 30.0


class FenceReader:
    """Holds the vehicle's fence as it was last read."""

    def __init__(self, channel: Channel, slot: TransferSlot) -> None:
        self.zones: tuple[Zone, ...] = ()
        self.fault = ""
        """Why the fence could not be read."""
        self._channel = channel
        self._slot = slot
        self._has_ids = False
        self._reported_id = 0
        self._id_of_zones: int | None = None
        self._download: Download | None = None
        self._id_of_download = 0
        self._waiting_since_s = -math.inf

    @property
    def id(self) -> int:
        """The id that the vehicle reports for its fence, or 0."""
        return self._reported_id

    def is_done(self, has_waited: bool) -> bool:
        """Return whether an upload may go ahead. A fence that is reported is always waited for."""
        is_known = self._id_of_zones == self._reported_id or (has_waited and not self._reported_id)
        return is_known and not self._download

    def assume(self, zones: tuple[Zone, ...], fence_id: int, now_s: float) -> None:
        """Take these zones for the vehicle's fence, because we have just written them."""
        self.zones, self.fault = zones, ""
        self._id_of_zones = self._reported_id = fence_id
        self._waiting_since_s = now_s

    def postpone(self, now_s: float) -> None:
        """Leave the link to an urgent upload, unless the fence is unread or has a new id."""
        if self._id_of_zones == self._reported_id:
            if self._download:
                self._download.cancel("an urgent upload goes first")
            self._download, self._waiting_since_s = None, now_s

    def receive(self, message: Message) -> None:
        if message.get_type() == "MISSION_CURRENT":
            self._has_ids = message.total != 0
            if message.fence_id != self._reported_id:
                self._reported_id, self._waiting_since_s = message.fence_id, -math.inf

    def tick(self, now_s: float) -> None:
        if self._download:
            self._collect(self._download, now_s)
            return
        may_differ = self._id_of_zones != self._reported_id or not self._has_ids
        wait_s = _RETRY_S if self._reported_id else _WITHOUT_AN_ID_S
        if may_differ and self._slot.is_free(now_s) and now_s - self._waiting_since_s > wait_s:
            self._download = Download(self._channel, now_s, FENCE, patient=bool(self._reported_id))
            self._id_of_download, self._waiting_since_s = self._reported_id, now_s
            self._slot.take(self._download)

    def _collect(self, download: Download, now_s: float) -> None:
        if download.result is None:
            return
        self._download = None
        if download.result.outcome is not Outcome.DONE:
            self.fault = download.result.reason
            return
        if self._id_of_download == self._reported_id:  # Otherwise it is read again at once.
            self._waiting_since_s = now_s
        self._id_of_zones = download.result.mission_id or self._id_of_download
        self._reported_id = self._reported_id or self._id_of_zones
        try:
            self.zones, self.fault = tuple(zones_of(download.items)), ""
        except InputError as error:
            self.fault = str(error)

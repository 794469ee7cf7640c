"""Puts a plan's zones on the vehicle as its fence, for an operator who has asked for that.

Each set of zones is written once, so a fence that someone changes afterwards stays. The caller
writes only on the ground, because in flight the autopilot would check the old mission against it.
"""

from aoi_planner.flight.limits.fence_items import items_of
from aoi_planner.mavlink.channel import Channel
from aoi_planner.mavlink.mission.store import MissionStore
from aoi_planner.mavlink.mission.transfer import FENCE, Outcome, Result
from aoi_planner.mavlink.mission.transfer_slot import TransferSlot
from aoi_planner.mavlink.mission.verified_upload import VerifiedUpload
from aoi_planner.model.zones import Zone


class FenceWriter:
    """Uploads one fence at a time, and remembers which zones it has written."""

    def __init__(self, channel: Channel, store: MissionStore, slot: TransferSlot) -> None:
        self._channel = channel
        self._store = store
        self._slot = slot
        self._written: tuple[Zone, ...] = ()
        self._writing: tuple[tuple[Zone, ...], VerifiedUpload] | None = None

    def lacks(self, zones: tuple[Zone, ...]) -> bool:
        """Return whether there are zones, and they have not been written yet."""
        return bool(zones) and zones != self._written

    def tick(self, zones: tuple[Zone, ...], now_s: float) -> tuple[tuple[Zone, ...], Result] | None:
        """Go on writing these zones. When an upload has ended, return its zones and its result."""
        if self._writing is None:
            if self._slot.is_free(now_s):
                items = items_of(zones)
                upload = VerifiedUpload(self._channel, self._store, items, None, now_s, FENCE)
                self._writing = zones, upload
                self._slot.take(upload)
            return None
        sent, upload = self._writing
        if upload.result is None:
            return None
        self._writing = None
        if upload.result.outcome is Outcome.DONE:
            self._written = sent
        return sent, upload.result

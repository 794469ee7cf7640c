"""Runs one transfer at a time, and tells when it is safe to begin the next.

The protocol gives an autopilot no way to tell one upload's messages from the next one's. On PX4, a
late copy of an item would become part of the next mission, and a late or uncancelled count would
cut it short. So after an upload with repeats or a cancellation, the next transfer waits until the
autopilot must have given up on whatever was left. It also waits for other clients' uploads.
"""

from aoi_planner.mavlink.channel import Channel
from aoi_planner.mavlink.dialect import Message, mav
from aoi_planner.mavlink.mission.store import MissionStore
from aoi_planner.mavlink.mission.transfer import FENCE, MISSION, REQUESTS, Download, serves_another
from aoi_planner.mavlink.mission.verified_upload import VerifiedUpload

# An upload counts as over after this long without a request for an item. While one is open, PX4
# asks four times a second.
_QUIET_S = 1.0


class TransferSlot:
    """Holds the one transfer of ours that is open, and passes messages and ticks on to it."""

    def __init__(self, channel: Channel, store: MissionStore) -> None:
        self._channel = channel
        self._store = store
        self._transfer: VerifiedUpload | Download | None = None
        self._free_s = 0.0
        self.used_s = 0.0
        """When a transfer of ours was last open."""

    def is_free(self, now_s: float) -> bool:
        """Return whether a new transfer may begin now."""
        return self._transfer is None and now_s >= self._free_s

    def take(self, transfer: VerifiedUpload | Download) -> None:
        """Run this transfer until it has a result. The caller checks `is_free` first."""
        self._transfer = transfer

    def receive(self, message: Message, now_s: float) -> None:
        """Pass the message to our transfer. Without one, look for signs of an open upload.

        A request for an item that is addressed to us is then left over from an earlier upload, and
        is answered with a cancellation.
        """
        if self._transfer:
            self._transfer.receive(message, now_s)
            self._release(now_s)
        elif serves_another(self._channel, message):
            self._free_s = max(self._free_s, now_s + _QUIET_S)
        elif message.get_type() in REQUESTS and message.target_system:
            if any(self._channel.is_reply(message, kind) for kind in (MISSION, FENCE)):
                code, kind = mav.MAV_MISSION_OPERATION_CANCELLED, message.mission_type
                self._channel.send(
                    mav.MAVLink_mission_ack_message(*self._channel.target, code, kind)
                )
                self._free_s = max(self._free_s, now_s + _QUIET_S)

    def tick(self, now_s: float) -> None:
        if self._transfer:
            self._transfer.tick(now_s)
            self._release(now_s)

    def cancel(self, reason: str) -> None:
        if self._transfer:
            self._transfer.cancel(reason)

    def _release(self, now_s: float) -> None:
        transfer, self.used_s = self._transfer, now_s
        if transfer and transfer.result:
            self._transfer = None
            if isinstance(transfer, VerifiedUpload) and transfer.upload.had_repeats:
                self._free_s = now_s + self._store.transfer_timeout_s + _QUIET_S

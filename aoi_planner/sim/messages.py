"""Fields that PX4 sends and pymavlink cannot build."""

import struct
from typing import Any

from aoi_planner.mavlink.wire import MISSION_ID_OFFSETS, Message, mav, payload


class _Raw(mav.MAVLink_message):
    def __init__(self, like: Message, body: bytes) -> None:
        super().__init__(like.get_msgId(), like.get_type())
        self._crc_extra = like.crc_extra
        self._body = body

    def pack(self, protocol: Any) -> bytes:
        return bytes(self._pack(protocol, self._crc_extra, self._body))


def with_ids(message: Message, *ids: int) -> Message:
    """The mission's id, and in a MISSION_CURRENT also the fence's."""
    body = payload(message.pack(mav.MAVLink(None)), MISSION_ID_OFFSETS[message.get_type()])
    return _Raw(message, body + struct.pack(f"<{len(ids)}I", *ids))


def boot_ms(time_s: float) -> int:
    return round(time_s * 1000) % 2**32

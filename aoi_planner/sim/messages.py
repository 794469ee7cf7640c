"""Messages that PX4 sends and pymavlink cannot build."""

import struct
from typing import Any

from aoi_planner.mavlink.wire import EVENT_MESSAGE_ID, MISSION_ID_OFFSETS, Message, mav, payload

_EVENT_CRC_EXTRA = 160


class _Raw(mav.MAVLink_message):
    def __init__(self, message_id: int, name: str, crc_extra: int, body: bytes) -> None:
        super().__init__(message_id, name)
        self._crc_extra = crc_extra
        self._body = body

    def pack(self, protocol: Any) -> bytes:
        return bytes(self._pack(protocol, self._crc_extra, self._body))


def with_mission_id(message: Message, mission_id: int) -> Message:
    name = message.get_type()
    body = payload(message.pack(mav.MAVLink(None)), MISSION_ID_OFFSETS[name])
    return _Raw(message.get_msgId(), name, message.crc_extra, body + struct.pack("<I", mission_id))


def error_event(event_id: int, time_s: float, sequence: int) -> Message:
    fields = (event_id, boot_ms(time_s), sequence % 2**16, 0, 0, mav.MAV_SEVERITY_ERROR)
    return _Raw(EVENT_MESSAGE_ID, "EVENT", _EVENT_CRC_EXTRA, struct.pack("<IIHBBB", *fields))


def boot_ms(time_s: float) -> int:
    return round(time_s * 1000) % 2**32

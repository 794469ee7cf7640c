"""MAVLink 2 frames, and the fields that pymavlink's definitions lack.

The dialect is imported directly. `mavutil` is avoided: it starts on MAVLink 1, switches the
whole process later, and runs a connection string that looks like a program.
"""

import struct
from collections.abc import Callable
from typing import Any, NamedTuple

from pymavlink.dialects.v20 import common

from aoi_planner.mavlink.address import Address

mav: Any = common

Message = Any
Send = Callable[[Message], None]

EVENT_MESSAGE_ID = 410
MISSION_ID_OFFSETS = {"MISSION_ACK": 4, "MISSION_COUNT": 5, "MISSION_CURRENT": 6}
_HEADER_BYTES = 10


class Event(NamedTuple):
    id: int
    severity: int
    """As in MAV_SEVERITY: lower is worse."""


class Codec:
    """Turns one end's messages into bytes, and a stream of bytes into messages."""

    def __init__(self, own: Address) -> None:
        self._protocol = mav.MAVLink(None, *own)
        self._protocol.robust_parsing = True

    def encode(self, message: Message) -> bytes:
        frame = bytes(message.pack(self._protocol))
        self._protocol.seq = (self._protocol.seq + 1) % 256
        return frame

    def decode(self, data: bytes) -> list[Message]:
        """The messages that `data` completes. Bytes that are not MAVLink are skipped."""
        messages = self._protocol.parse_buffer(data) or []
        return [message for message in messages if message.get_type() != "BAD_DATA"]


def source(message: Message) -> Address:
    """The sender, which pymavlink loses for a message that it has no definition of."""
    frame = message.get_msgbuf()
    if frame[0] == mav.PROTOCOL_MARKER_V2:
        return Address(frame[5], frame[6])
    return Address(frame[3], frame[4])


def is_for(message: Message, own: Address) -> bool:
    """Whether the message is addressed to `own` or to everyone."""
    system = getattr(message, "target_system", 0)
    component = getattr(message, "target_component", 0)
    return system in (0, own.system) and component in (0, own.component)


def payload(frame: bytes | bytearray, size: int) -> bytes:
    """The first `size` payload bytes of a MAVLink 2 frame, whose trailing zeros are not sent."""
    if frame[0] != mav.PROTOCOL_MARKER_V2:
        return bytes(size)
    return bytes(frame[_HEADER_BYTES : _HEADER_BYTES + frame[1]]).ljust(size, b"\0")[:size]


def mission_id(message: Message) -> int:
    """The mission's id in an ACK, COUNT or CURRENT message; 0 if there is none."""
    offset = MISSION_ID_OFFSETS[message.get_type()]
    return int.from_bytes(payload(message.get_msgbuf(), offset + 4)[offset:], "little")


def event(message: Message) -> Event | None:
    """The event, if this is an EVENT message."""
    frame = message.get_msgbuf()
    if frame[0] != mav.PROTOCOL_MARKER_V2:
        return None
    if int.from_bytes(frame[7:_HEADER_BYTES], "little") != EVENT_MESSAGE_ID:
        return None
    event_id, levels = struct.unpack("<I8xB", payload(frame, 13))
    return Event(event_id, levels & 0x0F)


def enum_name(enum: str, value: int) -> str:
    entry = mav.enums[enum].get(value)
    return str(entry.name) if entry else f"{enum} {value}"

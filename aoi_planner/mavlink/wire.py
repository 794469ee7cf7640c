"""MAVLink messages, and the fields that pymavlink's definitions lack.

The dialect is imported directly. `mavutil` is avoided: it starts on MAVLink 1, switches the
whole process later, and runs a connection string that looks like a program.
"""

from collections.abc import Callable
from typing import Any

from pymavlink.dialects.v20 import common

from aoi_planner.mavlink.address import Address

mav: Any = common

Message = Any
Send = Callable[[Message], None]

MISSION_ID_OFFSETS = {"MISSION_ACK": 4, "MISSION_COUNT": 5, "MISSION_CURRENT": 6}
HEADER_BYTES = 10
_FENCE_ID_OFFSET = 10


def source(message: Message) -> Address:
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
    return bytes(frame[HEADER_BYTES : HEADER_BYTES + frame[1]]).ljust(size, b"\0")[:size]


def mission_id(message: Message) -> int:
    """The mission's id in an ACK, COUNT or CURRENT message; 0 if there is none."""
    return _uint32(message, MISSION_ID_OFFSETS[message.get_type()])


def fence_id(current: Message) -> int:
    """The fence's id in a MISSION_CURRENT; 0 if there is none."""
    return _uint32(current, _FENCE_ID_OFFSET)


def enum_name(enum: str, value: int) -> str:
    entry = mav.enums[enum].get(value)
    return str(entry.name) if entry else f"{enum} {value}"


def _uint32(message: Message, offset: int) -> int:
    return int.from_bytes(payload(message.get_msgbuf(), offset + 4)[offset:], "little")

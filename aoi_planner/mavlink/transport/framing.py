"""Finds MAVLink frames in a stream of bytes.

pymavlink's own parser trusts the length byte of a damaged frame, and so loses the good frames
behind it. It also passes on messages that it does not know without checking them. After a bad
checksum, this one searches on from the next byte.
"""

import re
from collections.abc import Iterator

from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.extensions import extensions

HEADER_BYTES = 10  # The size of a MAVLink 2 header.
SIGNATURE_BYTES = 13
_V1_HEADER_BYTES = 6
_CRC_BYTES = 2
_MARKER = re.compile(b"[\xfd\xfe]")  # The first byte of a frame in MAVLink 2 or in MAVLink 1.
_KNOWN = {**mav.mavlink_map, **extensions.mavlink_map}


def message_id(frame: bytes) -> int:
    if frame[0] == mav.PROTOCOL_MARKER_V1:
        return frame[5]
    return int.from_bytes(frame[7:HEADER_BYTES], "little")


def is_signed(frame: bytes) -> bool:
    return bool(frame[0] == mav.PROTOCOL_MARKER_V2 and frame[2] & mav.MAVLINK_IFLAG_SIGNED)


def frame_bytes(header: bytes) -> int | None:
    """Return the size of the frame that begins with these ten bytes, or None if none can."""
    if header[0] == mav.PROTOCOL_MARKER_V1:
        kind = _KNOWN.get(header[5])
        fits = kind is not None and header[1] <= kind.unpacker.size
        return _V1_HEADER_BYTES + header[1] + _CRC_BYTES if fits else None
    if header[2] > mav.MAVLINK_IFLAG_SIGNED or header[9]:  # An unknown flag, or an id over 65535.
        return None
    return HEADER_BYTES + header[1] + _CRC_BYTES + _signature_bytes(header)


class Framer:
    """Splits a stream into frames, and keeps an incomplete frame until its rest arrives."""

    def __init__(self) -> None:
        self._rest = b""

    def frames(self, data: bytes) -> Iterator[bytes]:
        """Yield the intact frames of known messages that `data` completes, and skip all else."""
        data, start, self._rest = self._rest + data, 0, b""
        while found := _MARKER.search(data, start):
            start = found.start()
            header = data[start : start + HEADER_BYTES]
            size = frame_bytes(header) if len(header) == HEADER_BYTES else HEADER_BYTES
            if size and start + size > len(data):
                self._rest = data[start:]
                return
            frame = data[start : start + (size or 0)]
            if frame and message_id(frame) not in _KNOWN:
                # Its checksum cannot be tested, so it may be noise that runs into a good frame.
                inner = frame.find(mav.PROTOCOL_MARKER_V2, 1)
                start += inner if inner > 0 else len(frame)
            elif frame and _intact(frame):
                start += len(frame)
                yield frame
            else:
                start += 1


def _signature_bytes(frame: bytes) -> int:
    return SIGNATURE_BYTES if is_signed(frame) else 0


def _intact(frame: bytes) -> bool:
    end = len(frame) - _CRC_BYTES - _signature_bytes(frame)
    crc = mav.x25crc(frame[1:end] + bytes([_KNOWN[message_id(frame)].crc_extra])).crc
    return bool(crc == int.from_bytes(frame[end : end + _CRC_BYTES], "little"))

"""Mission items, and how to tell whether a vehicle holds them."""

import math
import struct
import zlib
from collections.abc import Sequence
from typing import NamedTuple

from aoi_planner.mavlink.address import Address
from aoi_planner.mavlink.wire import Message, mav
from aoi_planner.patrol.geodesy import Position

_READ_BACK_FRAMES = {0: 5, 3: 6}


class Item(NamedTuple):
    """The fields of MISSION_ITEM_INT, in the order in which PX4 checksums them."""

    frame: int
    command: int
    autocontinue: int = 1
    param1: float = 0.0
    param2: float = 0.0
    param3: float = 0.0
    param4: float = 0.0
    x: int = 0
    y: int = 0
    z: float = 0.0

    @classmethod
    def of(cls, message: Message) -> "Item":
        return cls(*(getattr(message, name) for name in cls._fields))

    @property
    def position(self) -> Position:
        return Position(self.x / 1e7, self.y / 1e7)

    def at(self, position: Position) -> "Item":
        return self._replace(x=round(position.lat * 1e7), y=round(position.lon * 1e7))

    def in_a_file(self) -> "Item":
        """Ground stations name the frame for degrees as floats, and count items from 1."""
        frame = next(
            (old for old, new in _READ_BACK_FRAMES.items() if new == self.frame), self.frame
        )
        target = self.param1 + (self.command == mav.MAV_CMD_DO_JUMP)
        return self._replace(frame=frame, param1=target)

    def message(self, target: Address, seq: int, current: bool, kind: int = 0) -> Message:
        return mav.MAVLink_mission_item_int_message(
            *target, seq=seq, current=int(current), mission_type=kind, **self._asdict()
        )


def checksum(items: Sequence[Item]) -> int:
    """The id that PX4 gives these items. The `current` flag is no part of it."""
    data = b"".join(struct.pack("<BHB4f2if", *item) for item in items)
    return zlib.crc32(data, 0xFFFFFFFF) ^ 0xFFFFFFFF


def first_difference(sent: Sequence[Item], read: Sequence[Item]) -> str | None:
    """How a read-back differs from what was sent. Yaw is not compared: PX4 rewrites it."""
    if len(sent) != len(read):
        return f"the vehicle holds {len(read)} items, not {len(sent)}"
    for seq, (ours, theirs) in enumerate(zip(sent, read, strict=True)):
        expected = ours._replace(frame=_READ_BACK_FRAMES.get(ours.frame, ours.frame))
        for name, value, other in zip(Item._fields, expected, theirs, strict=True):
            exact = isinstance(value, int)
            alike = value == other if exact else math.isclose(value, other, rel_tol=1e-6)
            if not alike and name != "param4":
                return f"item {seq} has {name} {other}, not {value}"
    return None

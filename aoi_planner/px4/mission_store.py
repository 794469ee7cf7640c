"""Describes how PX4 stores a mission: the checksum that is its id, and what it rewrites."""

import math
import struct
import zlib
from collections.abc import Sequence

from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.mission.items import Item
from aoi_planner.mavlink.mission.store import MissionStore

_ROUNDING = 1e-3  # An altitude above the sea is stored to about a tenth of this, in metres.
_READ_BACK_FRAMES = {
    mav.MAV_FRAME_GLOBAL: mav.MAV_FRAME_GLOBAL_INT,
    mav.MAV_FRAME_GLOBAL_RELATIVE_ALT: mav.MAV_FRAME_GLOBAL_RELATIVE_ALT_INT,
}


def checksum(items: Sequence[Item]) -> int:
    """Return the id that PX4 gives these items: a CRC-32 of their fields, in `Item`'s order."""
    data = b"".join(struct.pack("<BHB4f2if", *item) for item in items)
    return zlib.crc32(data, 0xFFFFFFFF) ^ 0xFFFFFFFF


def first_difference(sent: Sequence[Item], read: Sequence[Item]) -> str | None:
    """Return how a read-back differs from what was sent. PX4 rewrites yaw, so that is ignored."""
    if len(sent) != len(read):
        return f"the vehicle holds {len(read)} items, not {len(sent)}"
    for seq, (ours, theirs) in enumerate(zip(sent, read, strict=True)):
        expected = ours._replace(frame=_READ_BACK_FRAMES.get(ours.frame, ours.frame))
        for name, value, other in zip(Item._fields, expected, theirs, strict=True):
            exact = isinstance(value, int)
            alike = (
                value == other
                if exact
                else math.isclose(value, other, rel_tol=1e-6, abs_tol=_ROUNDING)
            )
            if not alike and name != "param4":
                return f"item {seq} has {name} {other}, not {value}"
    return None


class Px4MissionStore(MissionStore):
    """Offers those two functions to the mission protocol."""

    transfer_timeout_s = 5.0
    fence_capacity = 64

    def id_of(self, items: Sequence[Item]) -> int:
        return checksum(items)

    def first_difference(self, sent: Sequence[Item], read: Sequence[Item]) -> str | None:
        return first_difference(sent, read)

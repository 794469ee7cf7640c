"""Refuses, stores and checksums mission items as PX4 does.

PX4 does not keep an item quite as it was sent: it changes the frame, and drops or wraps some
parameters. A client that reads its mission back sees these changes and has to allow for them.
"""

import math
import struct
import zlib
from dataclasses import dataclass

from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position
from aoi_planner.mavlink.address import Address
from aoi_planner.mavlink.dialect import Message, mav

_POSITION_COMMANDS = (
    mav.MAV_CMD_NAV_WAYPOINT,
    mav.MAV_CMD_NAV_LOITER_TIME,
    mav.MAV_CMD_NAV_TAKEOFF,
    mav.MAV_CMD_NAV_LAND,
)
_OTHER_COMMANDS = (
    mav.MAV_CMD_DO_JUMP,
    mav.MAV_CMD_DO_CHANGE_SPEED,
    mav.MAV_CMD_NAV_RETURN_TO_LAUNCH,
    mav.MAV_CMD_CONDITION_DELAY,
)
_FENCE_COMMANDS = range(
    mav.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_INCLUSION, mav.MAV_CMD_NAV_FENCE_CIRCLE_EXCLUSION + 1
)
# This maps each accepted MAV_FRAME to the one that is stored. GLOBAL (0) and GLOBAL_RELATIVE_ALT
# (3) become their _INT forms (5 and 6), and MISSION (2) stays as it is.
_STORED_FRAMES = {0: 5, 3: 6, 5: 5, 6: 6, 2: 2}


@dataclass(frozen=True)
class StoredItem:
    """Holds one mission, fence or rally item. `x` and `y` are its position, in 1e-7 degrees."""

    frame: int
    command: int
    autocontinue: int
    params: tuple[float, ...]
    x: int
    y: int
    z: float

    @property
    def has_position(self) -> bool:
        """Whether the vehicle has to fly somewhere for this item."""
        return self.command in _POSITION_COMMANDS

    def place(self, origin: Position) -> complex | None:
        """Return east + north * 1j in metres from `origin`, or None for an invalid position."""
        try:
            return complex(*origin.east_north_m(Position(self.x / 1e7, self.y / 1e7)))
        except InputError:
            return None

    def message(self, target: Address, seq: int, current: bool, kind: int = 0) -> Message:
        """Return the item as a MISSION_ITEM_INT. `kind` is its MAV_MISSION_TYPE."""
        head = (seq, self.frame, self.command, int(current), self.autocontinue)
        return mav.MAVLink_mission_item_int_message(
            *target, *head, *self.params, self.x, self.y, self.z, kind
        )


def refusal(item: Message) -> int | None:
    """Return the MAV_MISSION_RESULT with which PX4 refuses this item, or None if it takes it.

    Only the frame and the command of a mission item are checked, and none of its values.
    """
    if item.frame not in _STORED_FRAMES:
        return int(mav.MAV_MISSION_UNSUPPORTED_FRAME)
    if item.mission_type == mav.MAV_MISSION_TYPE_FENCE:
        known = item.command in _FENCE_COMMANDS and math.isfinite(item.param1)
        return None if known else int(mav.MAV_MISSION_UNSUPPORTED)
    if item.mission_type == mav.MAV_MISSION_TYPE_RALLY:
        known = item.command == mav.MAV_CMD_NAV_RALLY_POINT
        return None if known else int(mav.MAV_MISSION_UNSUPPORTED)
    allowed = _OTHER_COMMANDS if item.frame == mav.MAV_FRAME_MISSION else _POSITION_COMMANDS
    return None if item.command in allowed else int(mav.MAV_MISSION_UNSUPPORTED)


def stored(item: Message) -> StoredItem:
    """Return the item as PX4 stores it. `refusal` must have returned None for it."""
    params = [item.param1, item.param2, item.param3, item.param4]
    if item.command in _POSITION_COMMANDS:
        params[2:] = 0.0, item.param4 % 360 if math.isfinite(item.param4) else math.nan
    if item.command == mav.MAV_CMD_NAV_TAKEOFF:
        params[:2] = 0.0, 0.0
    if item.command == mav.MAV_CMD_DO_JUMP:
        # PX4 keeps a jump's target and its repeat count in 16 bits each.
        params[:2] = (int(value) % 2**16 if math.isfinite(value) else 0 for value in params[:2])
    frame = _STORED_FRAMES[item.frame]
    return StoredItem(frame, item.command, item.autocontinue, tuple(params), item.x, item.y, item.z)


def extend_crc(crc: int, item: Message) -> int:
    """Return the checksum `crc` with one more item added. Start with 0.

    PX4's mission id is this checksum: a CRC-32 of the items as sent, without the usual inversions.
    """
    head = struct.pack("<BHB", item.frame, item.command, item.autocontinue)
    params = struct.pack("<4f", item.param1, item.param2, item.param3, item.param4)
    data = head + params + struct.pack("<iif", item.x, item.y, item.z)
    return zlib.crc32(data, crc ^ 0xFFFFFFFF) ^ 0xFFFFFFFF

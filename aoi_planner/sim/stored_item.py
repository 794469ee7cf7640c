"""A mission item as PX4 stores it, which is not quite as it was sent."""

import math
import struct
import zlib
from dataclasses import dataclass

from aoi_planner.mavlink.address import Address
from aoi_planner.mavlink.wire import Message, mav
from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.geodesy import Position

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
_STORED_FRAMES = {0: 5, 3: 6, 5: 5, 6: 6, 2: 2}


@dataclass(frozen=True)
class StoredItem:
    frame: int
    command: int
    autocontinue: int
    params: tuple[float, ...]
    x: int
    y: int
    z: float

    @property
    def has_position(self) -> bool:
        return self.command in _POSITION_COMMANDS

    def place(self, origin: Position) -> complex | None:
        try:
            return complex(*origin.east_north_m(Position(self.x / 1e7, self.y / 1e7)))
        except InputError:
            return None

    def message(self, target: Address, seq: int, current: bool, kind: int = 0) -> Message:
        head = (seq, self.frame, self.command, int(current), self.autocontinue)
        return mav.MAVLink_mission_item_int_message(
            *target, *head, *self.params, self.x, self.y, self.z, kind
        )


def refusal(item: Message) -> int | None:
    """The MAV_MISSION_RESULT for an item that PX4 does not take. It checks no values."""
    if item.frame not in _STORED_FRAMES:
        return int(mav.MAV_MISSION_UNSUPPORTED_FRAME)
    if item.mission_type == mav.MAV_MISSION_TYPE_FENCE:
        known = item.command in _FENCE_COMMANDS and math.isfinite(item.param1)
        return None if known else int(mav.MAV_MISSION_UNSUPPORTED)
    allowed = _OTHER_COMMANDS if item.frame == mav.MAV_FRAME_MISSION else _POSITION_COMMANDS
    return None if item.command in allowed else int(mav.MAV_MISSION_UNSUPPORTED)


def stored(item: Message) -> StoredItem:
    params = [item.param1, item.param2, item.param3, item.param4]
    if item.command in _POSITION_COMMANDS:
        params[2:] = 0.0, item.param4 % 360 if math.isfinite(item.param4) else math.nan
    if item.command == mav.MAV_CMD_NAV_TAKEOFF:
        params[:2] = 0.0, 0.0
    if item.command == mav.MAV_CMD_DO_JUMP:
        params[:2] = (int(value) % 2**16 if math.isfinite(value) else 0 for value in params[:2])
    frame = _STORED_FRAMES[item.frame]
    return StoredItem(frame, item.command, item.autocontinue, tuple(params), item.x, item.y, item.z)


def extend_crc(crc: int, item: Message) -> int:
    """PX4's mission id is a CRC-32 of the items as sent, without the usual inversions."""
    head = struct.pack("<BHB", item.frame, item.command, item.autocontinue)
    params = struct.pack("<4f", item.param1, item.param2, item.param3, item.param4)
    data = head + params + struct.pack("<iif", item.x, item.y, item.z)
    return zlib.crc32(data, crc ^ 0xFFFFFFFF) ^ 0xFFFFFFFF

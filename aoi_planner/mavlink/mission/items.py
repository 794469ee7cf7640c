"""Defines the item, which is what missions and fences are lists of."""

from typing import NamedTuple

from aoi_planner.core.geodesy import Position
from aoi_planner.mavlink.address import Address
from aoi_planner.mavlink.dialect import Message, mav


class Item(NamedTuple):
    """Holds the fields of MISSION_ITEM_INT that say what the vehicle should do."""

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
        """Return the item that a MISSION_ITEM_INT carries."""
        return cls(*(getattr(message, name) for name in cls._fields))

    @property
    def position(self) -> Position:
        return Position(self.x / 1e7, self.y / 1e7)

    def at(self, position: Position) -> "Item":
        """Return a copy at this position, whose `x` and `y` are in units of 1e-7 degrees."""
        return self._replace(x=round(position.lat * 1e7), y=round(position.lon * 1e7))

    def message(self, target: Address, seq: int, current: bool, kind: int = 0) -> Message:
        """Return this item as the MISSION_ITEM_INT number `seq`. `kind` is the MAV_MISSION_TYPE."""
        return mav.MAVLink_mission_item_int_message(
            *target, seq=seq, current=int(current), mission_type=kind, **self._asdict()
        )

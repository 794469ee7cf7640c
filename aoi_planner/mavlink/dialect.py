"""Gives access to pymavlink's common dialect, and reads who a message is from and for.

The dialect is imported directly. We avoid `mavutil`, because it starts on MAVLink 1, switches the
whole process to MAVLink 2 later, and runs a connection string that looks like a program.
"""

from collections.abc import Callable
from typing import Any

from pymavlink.dialects.v20 import common

from aoi_planner.mavlink.address import Address

mav: Any = common

Message = Any
Send = Callable[[Message], None]


def source(message: Message) -> Address:
    """Return the sender of a message that has been received."""
    return Address(message.get_srcSystem(), message.get_srcComponent())


def is_for(message: Message, own: Address) -> bool:
    """Return whether the message is addressed to `own` or to everyone."""
    system = getattr(message, "target_system", 0)
    component = getattr(message, "target_component", 0)
    return system in (0, own.system) and component in (0, own.component)


def enum_name(enum: str, value: int) -> str:
    """Return the name of a value of a MAVLink enum, such as `MAV_RESULT_DENIED`."""
    entry = mav.enums[enum].get(value)
    return str(entry.name) if entry else f"{enum} {value}"

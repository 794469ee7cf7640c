"""Reads some of the autopilot's parameters by name, and keeps their values up to date.

At first the missing ones are asked for several times in quick succession, because an upload waits
for them. From then on all are read again at long intervals, since a ground station may change them.
"""

import math
import struct
from collections.abc import Sequence

from aoi_planner.mavlink.channel import Channel
from aoi_planner.mavlink.dialect import Message, mav

_PATIENCE_TIMEOUTS = 2.0  # How long the first answers are waited for, in reply timeouts.
_QUICK_REQUESTS = 8  # How often a missing parameter is asked for in that time.
_REFRESH_S = 10.0  # The interval at which all parameters are read after that.
_BY_NAME = -1  # The `param_index` that makes the autopilot look a parameter up by its name.


class ParameterReader:
    """Holds the latest value of each parameter. It begins to ask at its first `tick`."""

    def __init__(self, channel: Channel, names: Sequence[str]) -> None:
        self.values: dict[str, float] = {}
        self._channel = channel
        self._names = names
        self._patience_s = _PATIENCE_TIMEOUTS * channel.settings.reply_timeout_s
        self._began_s: float | None = None
        self._next_request_s = -math.inf

    @property
    def unanswered(self) -> list[str]:
        """The parameters whose value is not known yet."""
        return [name for name in self._names if name not in self.values]

    def has_waited(self, now_s: float) -> bool:
        """Return whether a vehicle that answers at all would have answered by now."""
        return self._began_s is not None and now_s - self._began_s > self._patience_s

    def receive(self, message: Message) -> None:
        if message.get_type() == "PARAM_VALUE" and message.param_id in self._names:
            if math.isfinite(value := _value_of(message)):
                self.values[message.param_id] = value

    def tick(self, now_s: float) -> None:
        """Send the requests that are due."""
        if self._began_s is None:
            self._began_s = now_s
        if now_s < self._next_request_s:
            return
        urgent = self.unanswered if now_s - self._began_s < self._patience_s else []
        wait_s = self._patience_s / _QUICK_REQUESTS if urgent else _REFRESH_S
        self._next_request_s = now_s + wait_s
        for name in urgent or self._names:
            request = mav.MAVLink_param_request_read_message
            self._channel.send(request(*self._channel.target, name.encode(), _BY_NAME))


def _value_of(message: Message) -> float:
    """Return the value of a PARAM_VALUE, in which an integer may be converted or sent as its bytes.

    The bytes of a small integer make a tiny fraction or a NaN, never a whole number.
    """
    value = float(message.param_value)
    if message.param_type != mav.MAV_PARAM_TYPE_INT32 or value.is_integer():
        return value
    return float(struct.unpack("<i", struct.pack("<f", value))[0])

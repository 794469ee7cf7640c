"""Asks the autopilot for the telemetry that we need, and on an exclusive link for no other.

Messages are counted over a window of time, and a needed stream that is too slow gets a
MAV_CMD_SET_MESSAGE_INTERVAL. One that is fast enough is left as it is, because others may be
listening. With `exclusive_link`, other streams are switched off and needed ones that are much too
fast are slowed. No acknowledgement is awaited, because the next window shows the effect.
"""

import re
from collections import Counter

from aoi_planner.mavlink.channel import Channel
from aoi_planner.mavlink.dialect import Message, mav

# Each stream's rates in messages a second: the one that we ask for, and the least that will do.
_NEEDED = {
    mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: (5.0, 2.0),
    mav.MAVLINK_MSG_ID_HOME_POSITION: (0.5, 0.1),
    mav.MAVLINK_MSG_ID_BATTERY_STATUS: (0.5, 0.1),
}
# These are never switched off. They are no streams, or they warn a ground station's user.
_SPARED = re.compile("HEARTBEAT|STATUSTEXT|FLIGHT_INFO|MISSION_|PARAM_|COMMAND_|.*EVENT")
_WINDOW_S = 3.0  # The length of the first window. Each next one is twice as long.
_LONGEST_WINDOW_S = 60.0
_OFF = -1  # The interval that switches a stream off.


class Streams:
    """Measures the rate of each stream, and corrects it at the end of each window."""

    def __init__(self, channel: Channel, now_s: float) -> None:
        self._channel = channel
        self._counts: Counter[int] = Counter()
        self._since_s = now_s
        self._window_s = _WINDOW_S

    def receive(self, message: Message) -> None:
        if not _SPARED.match(message.get_type()):
            self._counts[message.get_msgId()] += 1

    def tick(self, now_s: float) -> None:
        elapsed_s = now_s - self._since_s
        if elapsed_s < self._window_s:
            return
        for kind, (wanted, least) in _NEEDED.items():
            if self._counts[kind] < least * elapsed_s:
                self._set_interval(kind, 1e6 / wanted)
        if self._channel.settings.exclusive_link:
            for kind, count in self._counts.items():
                if kind not in _NEEDED:
                    self._set_interval(kind, _OFF)
                elif count > 2 * _NEEDED[kind][0] * elapsed_s:
                    self._set_interval(kind, 1e6 / _NEEDED[kind][0])
        self._counts.clear()
        self._since_s, self._window_s = now_s, min(2 * self._window_s, _LONGEST_WINDOW_S)

    def _set_interval(self, kind: int, microseconds: float) -> None:
        command = self._channel.command(mav.MAV_CMD_SET_MESSAGE_INTERVAL, kind, microseconds)
        self._channel.send(command)

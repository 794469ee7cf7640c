"""Pointing the vehicle at another item of the mission that it holds."""

from aoi_planner.mavlink.exchange import Channel
from aoi_planner.mavlink.wire import mav

_AGAIN_S = 0.9


class Steering:
    """MISSION_SET_CURRENT has no acknowledgement, and a late copy would turn the vehicle back.
    So it goes again only in answer to a report that still shows the wrong item."""

    def __init__(self, channel: Channel, wrong: int, right: int, now_s: float) -> None:
        self._channel = channel
        self._wrong, self._right = wrong, right
        self._send(now_s)

    def is_pending(self, reported: int, now_s: float) -> bool:
        if reported == self._wrong and now_s - self._sent_s > _AGAIN_S:
            self._send(now_s)
        return reported == self._wrong

    def _send(self, now_s: float) -> None:
        self._sent_s = now_s
        target = self._channel.target
        self._channel.send(mav.MAVLink_mission_set_current_message(*target, self._right))

"""Points the vehicle at another item of the mission that it holds.

MISSION_SET_CURRENT has no acknowledgement, and a late copy would turn the vehicle back. So it is
sent again only in answer to a report that still shows the wrong item.
"""

from aoi_planner.mavlink.channel import Channel
from aoi_planner.mavlink.dialect import mav

_AGAIN_S = 0.9  # The shortest time between two copies of the message.


class SetCurrentItem:
    """Moves the current item from `wrong` to `right`. It sends the message when it is made."""

    def __init__(self, channel: Channel, wrong: int, right: int, now_s: float) -> None:
        self._channel = channel
        self._wrong, self._right = wrong, right
        self._send(now_s)

    def is_pending(self, reported: int, now_s: float) -> bool:
        """Return whether the reported item is still the wrong one. If so, send again when due."""
        if reported == self._wrong and now_s - self._sent_s > _AGAIN_S:
            self._send(now_s)
        return reported == self._wrong

    def _send(self, now_s: float) -> None:
        self._sent_s = now_s
        target = self._channel.target
        self._channel.send(mav.MAVLink_mission_set_current_message(*target, self._right))

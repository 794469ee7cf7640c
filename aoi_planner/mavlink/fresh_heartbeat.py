"""Waits for a heartbeat that the autopilot has sent after a given moment.

A heartbeat has no time stamp, so one that arrives now may have been on its way for a while. We
therefore ask for one. The autopilot sends it and then acknowledges the request, so by the time of
that acknowledgement its latest heartbeat is newer than the request.
"""

from aoi_planner.mavlink.channel import Channel
from aoi_planner.mavlink.command import Command
from aoi_planner.mavlink.dialect import Message, mav


class FreshHeartbeat:
    """Asks for a heartbeat when it is made, and tells when a newer one than that has come."""

    def __init__(self, channel: Channel, now_s: float) -> None:
        self._command = Command(
            channel, mav.MAV_CMD_REQUEST_MESSAGE, (mav.MAVLINK_MSG_ID_HEARTBEAT,)
        )
        self._asked_s = now_s
        self._round_trip_s = channel.settings.reply_timeout_s
        self._has_heard_one = False

    def receive(self, message: Message) -> None:
        self._command.receive(message)
        self._has_heard_one |= message.get_type() == "HEARTBEAT"

    def has_come(self, heartbeat_s: float) -> bool:
        """Return whether the latest heartbeat, which arrived at this time, is new enough.

        If the request goes unanswered, any heartbeat that arrives a reply timeout later will do.
        """
        is_answer = self._command.is_accepted and self._has_heard_one
        return is_answer or heartbeat_s > self._asked_s + self._round_trip_s

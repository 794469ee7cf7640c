"""Passes on each of the autopilot's events once, and asks again for those that the link lost.

Each EVENT has a sequence number, and CURRENT_EVENT_SEQUENCE tells the latest one. A gap in the
numbers shows a loss, and we send REQUEST_EVENT for each missing number. That matters because an
event may be the only report that the autopilot has rejected a mission.
"""

from aoi_planner.mavlink.channel import Channel
from aoi_planner.mavlink.dialect import Message
from aoi_planner.mavlink.extensions import extensions

_WRAP = 2**16  # Sequence numbers have 16 bits.
_KEPT = 20  # The most events of a gap that are asked for. PX4, for example, keeps no more.
_RESET = 1  # The flag of CURRENT_EVENT_SEQUENCE that says that the numbers have begun anew.
# How long a missing event is asked for. It is a time, because a backlog of messages would use up a
# count of tries at once.
_PATIENCE_S = 15.0


class Events:
    """Tracks the latest sequence number, and the events before it that are still missing."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._latest: int | None = None
        self._missing: dict[int, float] = {}  # When each was first missed.

    def receive_new(self, message: Message, now_s: float) -> bool:
        """Take any message, and return whether it is an event that was not heard before.

        This also sends the requests for missing events.
        """
        kind = message.get_type()
        if kind == "CURRENT_EVENT_SEQUENCE":
            if message.flags & _RESET:
                self.forget()
            self._advance(message.sequence, now_s)
            self._ask(now_s)
        elif kind == "EVENT":
            if self._advance(message.sequence, now_s):
                self._missing.pop(message.sequence, None)
                self._ask(now_s)
                return True
            return self._missing.pop(message.sequence, None) is not None
        return False

    def forget(self) -> None:
        """Forget all sequence numbers, because the autopilot has begun to count anew."""
        self._latest, self._missing = None, {}

    def _advance(self, sequence: int, now_s: float) -> bool:
        """Return whether this number is a new latest one, and note the new numbers as missing.

        A number that is far behind the latest means that the sequence has begun anew.
        """
        if self._latest is not None:
            if (self._latest - sequence) % _WRAP <= _KEPT:
                return False
            ahead = (sequence - self._latest) % _WRAP
            if ahead < _WRAP // 2:
                for back in range(min(ahead, _KEPT)):
                    self._missing[(sequence - back) % _WRAP] = now_s
        self._latest = sequence
        return True

    def _ask(self, now_s: float) -> None:
        self._missing = {
            sequence: missed_s
            for sequence, missed_s in self._missing.items()
            if now_s - missed_s < _PATIENCE_S
        }
        for sequence in sorted(self._missing):
            target = self._channel.target
            self._channel.send(
                extensions.MAVLink_request_event_message(*target, sequence, sequence)
            )

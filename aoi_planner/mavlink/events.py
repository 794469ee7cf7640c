"""The autopilot's events, each once. Those that the link lost are asked for again."""

from aoi_planner.mavlink.event_messages import RequestEvent
from aoi_planner.mavlink.exchange import Channel
from aoi_planner.mavlink.wire import Message

_WRAP = 2**16
_KEPT = 20  # PX4 keeps no more.
_RESET = 1
_PATIENCE_S = 15.0  # A count of tries would be used up at once by a backlog of messages.


class Events:
    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._latest: int | None = None
        self._missing: dict[int, float] = {}  # When each was first missed.

    def is_news(self, message: Message, now_s: float) -> bool:
        """Whether this is an event that was not heard before."""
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
        self._latest, self._missing = None, {}

    def _advance(self, sequence: int, now_s: float) -> bool:
        """A sequence that is far behind has started anew."""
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
            self._channel.send(RequestEvent(sequence, sequence, *self._channel.target))

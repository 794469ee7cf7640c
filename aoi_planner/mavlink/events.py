"""The autopilot's events, each once. Those that the link lost are asked for again."""

from aoi_planner.mavlink.event_messages import RequestEvent
from aoi_planner.mavlink.exchange import Channel
from aoi_planner.mavlink.wire import Message

_WRAP = 2**16
_KEPT = 20  # PX4 keeps no more.
_RESET = 1
_TRIES = 5


class Events:
    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._latest: int | None = None
        self._missing: dict[int, int] = {}  # How often each has been asked for.

    def is_news(self, message: Message) -> bool:
        """Whether this is an event that was not heard before."""
        kind = message.get_type()
        if kind == "CURRENT_EVENT_SEQUENCE":
            if message.flags & _RESET:
                self.forget()
            self._advance(message.sequence)
            self._ask()
        elif kind == "EVENT":
            if self._advance(message.sequence):
                self._missing.pop(message.sequence, None)
                self._ask()
                return True
            return self._missing.pop(message.sequence, None) is not None
        return False

    def forget(self) -> None:
        self._latest, self._missing = None, {}

    def _advance(self, sequence: int) -> bool:
        """A sequence that is far behind has started anew."""
        if self._latest is not None:
            if (self._latest - sequence) % _WRAP <= _KEPT:
                return False
            ahead = (sequence - self._latest) % _WRAP
            if ahead < _WRAP // 2:
                self._missing |= {(sequence - back) % _WRAP: 0 for back in range(min(ahead, _KEPT))}
        self._latest = sequence
        return True

    def _ask(self) -> None:
        self._missing = {
            sequence: tries + 1 for sequence, tries in self._missing.items() if tries < _TRIES
        }
        for sequence in sorted(self._missing):
            self._channel.send(RequestEvent(sequence, sequence, *self._channel.target))

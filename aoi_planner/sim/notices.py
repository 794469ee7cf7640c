"""Events, which PX4 sends to everyone, and texts, which it sends only to a ground station."""

import math
from collections import deque

from aoi_planner.mavlink.event_messages import CurrentEventSequence, Event
from aoi_planner.mavlink.wire import Message, Send, mav
from aoi_planner.sim.messages import boot_ms

_KEPT = 20
_SEQUENCE_S = 3.0
_STATION_GONE_S = 2.5


class Notices:
    def __init__(self, send: Send) -> None:
        self.station_heard_s = -math.inf
        self._send = send
        self._events: deque[Message] = deque(maxlen=_KEPT)
        self._sequence = 0
        self._time_s = self._announced_s = 0.0

    def event(self, event_id: int) -> None:
        self._sequence = (self._sequence + 1) % 2**16
        event = Event(event_id, boot_ms(self._time_s), self._sequence, mav.MAV_SEVERITY_ERROR)
        self._events.append(event)
        self._send(event)

    def text(self, text: str) -> None:
        if self._time_s - self.station_heard_s < _STATION_GONE_S:
            self._send(mav.MAVLink_statustext_message(mav.MAV_SEVERITY_CRITICAL, text.encode()))

    def receive(self, message: Message) -> None:
        if message.get_type() == "HEARTBEAT" and message.type == mav.MAV_TYPE_GCS:
            self.station_heard_s = self._time_s
        elif message.get_type() == "REQUEST_EVENT":
            for event in self._events:
                if message.first_sequence <= event.sequence <= message.last_sequence:
                    self._send(event)

    def tick(self, time_s: float) -> None:
        self._time_s = time_s
        if time_s - self._announced_s >= _SEQUENCE_S:
            self._announced_s = time_s
            self._send(CurrentEventSequence(self._sequence, int(not self._events)))

"""Sends the simulated vehicle's events and status texts.

PX4 sends events to every client, but texts only while it hears the heartbeat of a ground station.
Events are numbered and the latest number is announced regularly, so that a client can notice a lost
event and ask for it again.
"""

import math
from collections import deque

from aoi_planner.mavlink.dialect import Message, Send, mav
from aoi_planner.mavlink.extensions import extensions
from aoi_planner.sim.messages import boot_ms

_KEPT = 20  # This many of the latest events can be requested again.
_SEQUENCE_S = 3.0  # The number of the latest event is announced this often.
_STATION_GONE_S = 2.5  # Texts stop this long after a ground station's last heartbeat.


class EventsAndTexts:
    """Sends events and texts, and notes when a ground station was last heard."""

    def __init__(self, send: Send) -> None:
        self.station_heard_s = -math.inf
        self._send = send
        self._events: deque[Message] = deque(maxlen=_KEPT)
        self._sequence = 0
        self._time_s = self._announced_s = 0.0

    def event(self, event_id: int) -> None:
        """Send the event with this id, and keep it in case it is requested again."""
        self._sequence = (self._sequence + 1) % 2**16
        event = extensions.MAVLink_event_message(
            destination_component=0,
            destination_system=0,
            id=event_id,
            event_time_boot_ms=boot_ms(self._time_s),
            sequence=self._sequence,
            log_levels=mav.MAV_SEVERITY_ERROR,
            arguments=[0] * 40,
        )
        self._events.append(event)
        self._send(event)

    def text(self, text: str) -> None:
        """Send a STATUSTEXT, but only if a ground station has been heard lately."""
        if self._time_s - self.station_heard_s < _STATION_GONE_S:
            self._send(mav.MAVLink_statustext_message(mav.MAV_SEVERITY_CRITICAL, text.encode()))

    def receive(self, message: Message) -> None:
        """Note a ground station's heartbeat, or answer a request for past events."""
        if message.get_type() == "HEARTBEAT" and message.type == mav.MAV_TYPE_GCS:
            self.station_heard_s = self._time_s
        elif message.get_type() == "REQUEST_EVENT":
            for event in self._events:
                if message.first_sequence <= event.sequence <= message.last_sequence:
                    self._send(event)

    def tick(self, time_s: float) -> None:
        """Note the simulated time, and announce the latest event's number if that is due."""
        self._time_s = time_s
        if time_s - self._announced_s >= _SEQUENCE_S:
            self._announced_s = time_s
            was_reset = int(not self._events)
            self._send(extensions.MAVLink_current_event_sequence_message(self._sequence, was_reset))

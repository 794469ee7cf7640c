"""Collects the events of one vehicle: its visits, its misses, its states and its flights.

All times are on the vehicle's clock, which stands still while no position comes. So a lost link
counts from the last position that was heard.
"""

import math
import re

from aoi_planner.flight.client import Client
from aoi_planner.flight.events.flight_meter import FlightMeter
from aoi_planner.flight.status import Status
from aoi_planner.model.ages import Visit
from aoi_planner.model.vehicle_events import Event, Miss, Present, StateChange
from aoi_planner.model.vehicle_state import VehicleState

_TROUBLE_S = 30.0  # Another error or warning in the same state is recorded at most this often.
_NUMBERS = re.compile(r"[\d.]+")


class EventLog:
    """Watches a client from the thread that runs it."""

    def __init__(self, now_s: float) -> None:
        """`now_s` is on our own clock, as it is given to the client."""
        self.present = Present(now_s, 0.0, None, None, VehicleState.DISCONNECTED.value, "", "")
        """The state as of the last call of `take`."""
        self._events: list[Event] = []
        self._meter = FlightMeter()
        self._heard_s = now_s
        self._state = StateChange(now_s, "", "", "")
        self._recorded_s = -math.inf

    def on_visit(self, visit: Visit) -> None:
        """Take a visit that the client has counted."""
        self._events.append(visit)

    def on_miss(self, miss: Visit) -> None:
        """Take an exchange that has ended without success."""
        self._events.append(Miss(miss.time_s, miss.stop_id))

    def take(self, client: Client, status: Status, now_s: float) -> list[Event]:
        """Return the events since the last call. Call it after each step of the client."""
        telemetry, time_s = client.telemetry, self.present.time_s
        if telemetry and telemetry.time_s != time_s:
            time_s, self._heard_s = telemetry.time_s, now_s
        events, self._events = self._events, []
        if change := self._change_of_state(status, time_s, now_s):
            events.append(change)
        if telemetry:
            level_pct = client.battery.level_pct if client.battery else math.nan
            known_pct = None if math.isnan(level_pct) else level_pct
            events += self._meter.update(telemetry, status, known_pct, client.aircraft)
        self.present = Present(
            time_s,
            now_s - self._heard_s,
            telemetry.boot_s if telemetry else None,
            telemetry.armed if telemetry and telemetry.fix else None,
            self._state.state,
            self._state.cause,
            self._state.trouble,
        )
        return events

    def _change_of_state(self, status: Status, time_s: float, now_s: float) -> StateChange | None:
        """Return the present state if it differs from the last one by more than some numbers."""
        old, trouble = self._state, "; ".join(filter(None, (status.problem, *status.warnings)))
        if status.state is not VehicleState.DISCONNECTED:
            time_s += now_s - self._heard_s  # An autopilot is heard before it has a position.
        new = StateChange(time_s, status.state.value, status.cause or status.reason, trouble)
        if new.state == old.state:
            if now_s < self._recorded_s + _TROUBLE_S or _words(new) == _words(old):
                return None
        self._state, self._recorded_s = new, now_s
        return new


def _words(change: StateChange) -> str:
    return _NUMBERS.sub("", f"{change.cause}; {change.trouble}")

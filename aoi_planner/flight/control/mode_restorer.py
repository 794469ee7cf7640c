"""Puts the earlier flight mode back after a start that has not armed the vehicle.

An autopilot may enter Mission mode although it refuses to arm. Whoever then arms the vehicle by
hand would see it take off and fly the patrol. The mode is restored only straight after a heartbeat
that shows the vehicle disarmed and in Mission mode, so this never touches a flight.
"""

from collections.abc import Callable

from aoi_planner.flight.autopilot import Autopilot
from aoi_planner.flight.record import RECORD
from aoi_planner.mavlink.channel import Channel
from aoi_planner.mavlink.modes import FlightMode
from aoi_planner.mavlink.telemetry import Telemetry

_TRIES_OF_THE_EARLIER_MODE = 2  # It may need a remote control, so Hold mode is tried after that.
_TRIES = 10
_QUIET_HEARTBEATS = 2  # The first heartbeat after a command may have been sent before it.
_LONGEST_WAIT_S = 4.0  # The operator's answer waits no longer than this for the mode.


class ModeRestorer:
    """Remembers the mode before a start, until that has worked or Mission mode is left."""

    def __init__(self, channel: Channel, autopilot: Autopilot, telemetry: Telemetry) -> None:
        self._channel = channel
        self._autopilot = autopilot
        self._telemetry = telemetry
        self._earlier_mode: int | None = None
        self._tries = self._quiet_heartbeats = 0
        self._answers: list[tuple[float, Callable[[], None]]] = []

    @property
    def warnings(self) -> list[str]:
        """A warning if the vehicle has stayed in Mission mode in spite of our commands."""
        if self._earlier_mode is None or self._tries <= _TRIES_OF_THE_EARLIER_MODE:
            return []
        return ["the failed start has left Mission mode set: arming by hand would fly the patrol"]

    def on_start_sent(self) -> None:
        """Note that the command to arm and fly has gone out."""
        telemetry = self._telemetry
        self._tries = self._quiet_heartbeats = 0
        # A vehicle that we last heard armed may have disarmed since.
        if telemetry.mode is not FlightMode.MISSION:
            self._earlier_mode = telemetry.custom_mode

    def on_heartbeat(self, is_request_pending: bool) -> None:
        """Restore the mode if that is due, or note that there is no more need to."""
        telemetry = self._telemetry
        has_started = telemetry.armed and telemetry.mode is FlightMode.MISSION
        if self._earlier_mode is None or (is_request_pending and not has_started):
            return
        self._quiet_heartbeats += 1
        if has_started:
            self._earlier_mode = None
        elif telemetry.mode is FlightMode.MISSION:
            self._send(self._earlier_mode)
        elif self._quiet_heartbeats >= _QUIET_HEARTBEATS:
            self._earlier_mode = None

    def answer_afterwards(self, answer: Callable[[], None], now_s: float) -> None:
        """Call `answer` once the mode is restored, because a program may end on that answer."""
        self._answers.append((now_s + _LONGEST_WAIT_S, answer))
        self.tick(now_s)

    def tick(self, now_s: float) -> None:
        """Give the answers that have waited long enough."""
        while self._answers and (not self._is_in_mission_mode or now_s > self._answers[0][0]):
            self._answers.pop(0)[1]()

    def close(self) -> None:
        """Make a last try if the mode is still to be restored, and give all answers."""
        if self._earlier_mode is not None and self._is_in_mission_mode:
            self._send(self._earlier_mode)
        self._earlier_mode = None
        self.tick(0.0)

    @property
    def _is_in_mission_mode(self) -> bool:
        """Whether the latest heartbeat shows the Mission mode that our start has left."""
        return self._earlier_mode is not None and self._telemetry.mode is FlightMode.MISSION

    def _send(self, earlier_mode: int) -> None:
        if self._tries >= _TRIES:
            return
        if self._tries == 0:
            RECORD.info("the start has not armed the vehicle: restoring its earlier mode")
        self._tries += 1
        command, parameters = self._autopilot.command_for(FlightMode.HOLD)
        is_idle_mode = self._autopilot.decode_mode(earlier_mode).kind is FlightMode.OTHER
        if is_idle_mode and self._tries <= _TRIES_OF_THE_EARLIER_MODE:
            command, parameters = self._autopilot.command_to_restore(earlier_mode)
        self._channel.send(self._channel.command(command, *parameters))

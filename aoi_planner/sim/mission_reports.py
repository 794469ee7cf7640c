"""Sends MISSION_CURRENT and MISSION_ITEM_REACHED with PX4's delays, gaps and repeats.

A client follows the flight by these two messages, and PX4's are not tidy. The current index can
trail by a second, an item may never be reported as reached, and the latest report is repeated each
second. Imitating that shows whether the client still counts each visit exactly once.
"""

import math
from collections.abc import Callable

from aoi_planner.mavlink.dialect import Send, mav
from aoi_planner.mavlink.extensions import extensions
from aoi_planner.sim.commander import MISSION, Commander
from aoi_planner.sim.geofence import Geofence
from aoi_planner.sim.navigator import Navigator
from aoi_planner.sim.settings import SimSettings

_PERIOD_S = 1.0
_REPEATS = 10  # MISSION_ITEM_REACHED is repeated up to this many times.
_MERGED_S = 0.075  # Of items that are reached this close together, only the last is reported.
_NO_MISSION = 65_535  # MISSION_CURRENT gives this as its total when there is no mission.
# These are the values of the `mission_state` field. A rejected mission is reported as 1.
_INVALID, _NOT_STARTED, _ACTIVE, _PAUSED, _COMPLETE = 1, 2, 3, 4, 5


class MissionReports:
    """Reports the progress of the mission as the chosen version of PX4 does."""

    def __init__(
        self,
        send: Send,
        navigator: Navigator,
        fence: Geofence,
        commander: Commander,
        settings: SimSettings,
    ) -> None:
        self._send = send
        self._navigator = navigator
        self._fence = fence
        self._commander = commander
        self._version = settings.px4_version
        self._sent_s = -math.inf
        self._reached: int | None = None
        self._reached_s = 0.0
        self._reports = self._arrivals = 0
        self._state = _INVALID

    def send_changes(self, send_position: Callable[[], None]) -> None:
        """Report an item that has just been reached. Call this after every simulation step."""
        time_s = self._commander.time_s
        if self._navigator.reached != self._reached:
            self._reached, self._reached_s, self._reports = self._navigator.reached, time_s, 0
        ending = self._commander.mode != MISSION
        if self._reached is not None and not self._reports:
            if ending or time_s - self._reached_s > _MERGED_S:
                # The position carries the vehicle's time, which keeps the client's clock true at
                # any speed-up.
                send_position()
                self._arrivals += 1
                # At every other arrival, the index trails until the next periodic report.
                if self._arrivals % 2:
                    self._send_current()
                self._send_reached()

    def send_due(self) -> None:
        """Once a simulated second, send MISSION_CURRENT and repeat the last item reached."""
        if self._commander.time_s - self._sent_s >= _PERIOD_S - 1e-9:
            self._sent_s = self._commander.time_s
            self._send_current()
            if self._reached is not None and 0 < self._reports <= _REPEATS:
                self._send_reached()

    def _send_reached(self) -> None:
        self._reports += 1
        self._send(mav.MAVLink_mission_item_reached_message(self._reached))

    def _send_current(self) -> None:
        navigator = self._navigator
        if self._version == "1.14":
            if navigator.items:
                self._send(mav.MAVLink_mission_current_message(navigator.seq))
            return
        states = self._states() if self._version == "main" else (0, 0)
        total = len(navigator.items) or _NO_MISSION
        ids = navigator.mission_id, self._fence.mission_id
        self._send(extensions.MAVLink_mission_current_message(navigator.seq, total, *states, *ids))

    def _states(self) -> tuple[int, int]:
        """Return the `mission_state` and the `mission_mode` of MISSION_CURRENT.

        As on PX4, the state goes stale while the vehicle flies in another mode than Mission. The
        mode is 1 in Mission mode, and otherwise 2.
        """
        commander = self._commander
        if not commander.mission_is_valid:
            self._state = _INVALID
        elif self._navigator.finished:
            self._state = _COMPLETE
        elif not commander.armed:
            self._state = _PAUSED if self._navigator.seq else _NOT_STARTED
        elif commander.mode == MISSION:
            self._state = _ACTIVE
        return self._state, 1 if commander.mode == MISSION else 2

"""Runs the simulated vehicle on real MAVLink links and the real clock.

The vehicle itself does no I/O. The runner passes it the messages that arrive, and advances it by as
many steps as the elapsed time and the speed-up call for.
"""

import secrets
import time
from collections.abc import Sequence

from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position
from aoi_planner.mavlink.dialect import Message
from aoi_planner.mavlink.transport.link import Link
from aoi_planner.sim.ground import Ground
from aoi_planner.sim.settings import SimSettings
from aoi_planner.sim.vehicle import STEP_S, Vehicle, address_of

_PERIOD_S = 0.01  # The vehicle is advanced at most this often, in real time.
# One period simulates at most this many steps. A machine that cannot keep up then flies slower, but
# still answers messages.
_MAX_STEPS = 2000


class Runner:
    """Connects one simulated vehicle to its links. Every message goes out on all of them."""

    def __init__(
        self,
        urls: Sequence[str],
        home: Position,
        settings: SimSettings,
        ground: Ground | None = None,
    ) -> None:
        self._links = [Link(url, address_of(settings), settings.signing_key_file) for url in urls]
        for link in self._links:
            if link.fault:
                self.close()
                raise InputError(link.fault)
        self.vehicle = Vehicle(self._send, home, settings, secrets.randbits(63) + 1, ground)
        self._speedup = settings.speedup
        self._advanced_s = time.monotonic()
        self._owed_steps = 0.0

    def step(self) -> None:
        """Wait a moment for messages, pass them on, and let the vehicle catch up with the clock."""
        for link in self._links:
            for message in link.receive(_PERIOD_S / len(self._links)):
                self.vehicle.receive(message, time.monotonic())
        now_s = time.monotonic()
        if now_s - self._advanced_s >= _PERIOD_S:
            self._owed_steps += (now_s - self._advanced_s) * self._speedup / STEP_S
            steps, self._owed_steps = divmod(self._owed_steps, 1)
            self._advanced_s = now_s
            self.vehicle.advance(min(int(steps), _MAX_STEPS), now_s)

    def close(self) -> None:
        for link in self._links:
            link.close()

    def _send(self, message: Message) -> None:
        for link in self._links:
            link.send(message)

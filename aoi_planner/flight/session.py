"""Runs a client on a real link and the real clock. It is the only I/O in `flight/`."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from aoi_planner.core.steady_time import steady_s
from aoi_planner.flight.autopilot import Autopilot
from aoi_planner.flight.client import Client
from aoi_planner.flight.payload import NO_PAYLOAD, Payload
from aoi_planner.flight.settings import VehicleSettings
from aoi_planner.flight.status import Status
from aoi_planner.mavlink.dialect import Message
from aoi_planner.mavlink.transport.link import Link
from aoi_planner.model.ages import Visit
from aoi_planner.model.vehicle_state import VehicleState

_WAIT_S = 0.02
_PROMPT_S = 0.1  # For this long after we have sent something, its answer is read at once.


class Session:
    """An open link and its client. It belongs to one thread, which calls `step` without pause."""

    def __init__(
        self,
        url: str,
        settings: VehicleSettings,
        autopilots: Sequence[Autopilot],
        on_visit: Callable[[Visit], None],
        read_only: bool = False,
        payload: Payload = NO_PAYLOAD,
    ) -> None:
        self.link = Link(
            url,
            settings.own,
            settings.signing_key_file,
            settings.tlog_file,
            settings.link_timeout_s,
            settings.tlog_limit_mb,
        )
        self.client = Client(self._send, settings, autopilots, on_visit, read_only, payload)
        self._sent_s = self._read_s = -math.inf

    @property
    def status(self) -> Status:
        """The client's status, with any fault of the link itself."""
        status, link = self.client.status, self.link
        if link.tlog and link.tlog.fault:
            status = replace(status, warnings=(*status.warnings, link.tlog.fault))
        if status.state is VehicleState.DISCONNECTED:
            ignored = (
                f"; ignoring frames that are {link.codec.ignored}" if link.codec.ignored else ""
            )
            return replace(status, reason=link.fault or f"{link.url}: {status.reason}{ignored}")
        return status

    def step(self) -> None:
        """Wait a moment for messages, pass them to the client, and let it do what is due.

        Waking up costs more than reading a message, so the vehicle's streams are read in batches.
        Those of a sped-up simulation are not, because it would fly too far meanwhile.
        """
        now_s, next_batch_s = steady_s(), self._read_s + _WAIT_S
        if self._sent_s + _PROMPT_S < now_s < next_batch_s and not self.client.may_be_sped_up:
            time.sleep(next_batch_s - now_s)
        messages = self.link.receive(_WAIT_S)
        self._read_s = steady_s()
        for message in messages:
            self.client.receive(message, steady_s())
        self.client.tick(steady_s())

    def close(self) -> None:
        """End any transfer and close the link. The vehicle flies on."""
        self.client.close()
        self.link.close()

    def _send(self, message: Message) -> None:
        self.link.send(message)
        self._sent_s = steady_s()

"""A client on a real link and the real clock."""

import time
from collections.abc import Callable
from dataclasses import replace

from aoi_planner.mavlink.client import Client
from aoi_planner.mavlink.link import Link
from aoi_planner.mavlink.reports import State, Status, Visit
from aoi_planner.mavlink.settings import VehicleSettings

_WAIT_S = 0.02


class Session:
    """Belongs to one thread, which calls `step` without pause."""

    def __init__(
        self, url: str, settings: VehicleSettings, on_visit: Callable[[Visit], None]
    ) -> None:
        self.link = Link(url, settings.own, settings.signing_key_file, settings.tlog_file)
        self.client = Client(self.link.send, settings, on_visit)

    @property
    def status(self) -> Status:
        status, link = self.client.status, self.link
        if link.tlog and link.tlog.fault:
            status = replace(status, warnings=(*status.warnings, link.tlog.fault))
        if status.state is State.DISCONNECTED:
            ignored = (
                f"; ignoring frames that are {link.codec.ignored}" if link.codec.ignored else ""
            )
            return replace(status, reason=link.fault or f"{link.url}: {status.reason}{ignored}")
        return status

    def step(self) -> None:
        for message in self.link.receive(_WAIT_S):
            self.client.receive(message, time.monotonic())
        self.client.tick(time.monotonic())

    def close(self) -> None:
        self.client.close()
        self.link.close()

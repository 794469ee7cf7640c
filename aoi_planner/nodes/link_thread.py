"""The thread that owns the MAVLink session, so that ROS callbacks never delay a reply."""

import threading
import time
from collections.abc import Callable
from queue import SimpleQueue

from aoi_planner.mavlink.client import Client
from aoi_planner.mavlink.reports import Reply, Request, Status
from aoi_planner.mavlink.session import Session
from aoi_planner.mavlink.telemetry import Fix
from aoi_planner.patrol.plan import Plan


class LinkThread:
    """`on_status` is called in this thread, at first and on each change."""

    def __init__(self, session: Session, on_status: Callable[[Status], None]) -> None:
        self.fix: Fix | None = None
        self._session = session
        self._on_status = on_status
        self._calls: SimpleQueue[Callable[[Client], None]] = SimpleQueue()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._work, name="mavlink")
        self._thread.start()

    @property
    def alive(self) -> bool:
        return self._thread.is_alive()

    def offer(self, plan: Plan) -> None:
        self._calls.put(lambda client: client.offer(plan))

    def request(self, request: Request, reply: Reply) -> None:
        self._calls.put(lambda client: client.request(request, reply, time.monotonic()))

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _work(self) -> None:
        reported = None
        try:
            while not self._closing.is_set():
                self._session.step()
                while not self._calls.empty():
                    self._calls.get()(self._session.client)
                self.fix = self._session.client.fix
                if (status := self._session.status) != reported:
                    reported = status
                    self._on_status(status)
        finally:
            self._session.close()

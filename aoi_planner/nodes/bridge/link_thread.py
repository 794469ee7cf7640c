"""Runs the MAVLink session in a thread of its own.

The protocol has timeouts, so a ROS callback must never delay a reply to the vehicle. Only this
thread steps the session. The node hands it plans and requests through a queue.
"""

import logging
import math
import threading
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from queue import SimpleQueue

from aoi_planner.core.steady_time import steady_s
from aoi_planner.flight.battery_gauge import BatteryReport
from aoi_planner.flight.events.event_log import EventLog
from aoi_planner.flight.session import Session
from aoi_planner.flight.status import Reply, RequestKind, Status
from aoi_planner.mavlink.telemetry import Fix
from aoi_planner.model.plan import Plan
from aoi_planner.model.vehicle_events import Event, Present
from aoi_planner.model.vehicle_state import VehicleState

_log = logging.getLogger(__name__)
_REFUSE_S = 0.05  # After a failure, the queue is checked this often for requests to refuse.
_PRESENT_S = 1.0
_SOONEST_S = 0.1  # Even in a sped-up simulation, the time alone is not reported more often.


@dataclass(frozen=True)
class _Answer:
    name: str
    is_done: bool


@dataclass(frozen=True)
class _TransferProgress:
    name: str


class LinkThread:
    """Steps the session without pause. It calls `on_status` at first and on each change.

    If the session fails, the thread reports the link as lost and refuses every request. It starts
    no new session, because that would forget that someone else may have taken the vehicle over.
    """

    def __init__(
        self,
        session: Session,
        on_status: Callable[[Status], None],
        log: EventLog,
        on_events: Callable[[list[Event], Present], None],
    ) -> None:
        """`on_events` gets what the `log` has collected, with the vehicle's present time."""
        self.fix: Fix | None = None
        """The vehicle's latest position, which any thread may read."""
        self.battery: BatteryReport | None = None
        """The latest report of its emptiest battery, which any thread may read too."""
        self._session = session
        self._on_status = on_status
        self._log, self._on_events = log, on_events
        self._told_s, self._told_time_s = -math.inf, -math.inf
        self._inbox: SimpleQueue[Plan | _Answer | _TransferProgress | tuple[RequestKind, Reply]] = (
            SimpleQueue()
        )
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._work, name="mavlink")
        self._thread.start()

    def offer(self, plan: Plan) -> None:
        """Queue a plan for the vehicle to fly."""
        self._inbox.put(plan)

    def answer(self, name: str, is_done: bool) -> None:
        """Queue the payload's word on an exchange."""
        self._inbox.put(_Answer(name, is_done))

    def note_progress(self, name: str) -> None:
        """Queue the payload's word that an exchange is still moving data."""
        self._inbox.put(_TransferProgress(name))

    def request(self, request: RequestKind, reply: Reply) -> None:
        """Queue a request of the operator. `reply` is later called from the link thread."""
        self._inbox.put((request, reply))

    def close(self) -> None:
        """Stop the thread, and wait until it has closed the session."""
        self._closing.set()
        self._thread.join()

    def _work(self) -> None:
        try:
            with closing(self._session):
                self._serve()
        except BaseException as error:
            _log.exception("the MAVLink thread failed")
            reason = f"internal error: {error!r}; the vehicle keeps its mission; restart the bridge"
            self._on_status(Status(VehicleState.DISCONNECTED, reason))
            self._refuse_requests(reason)

    def _serve(self) -> None:
        reported, client = None, self._session.client
        while not self._closing.is_set():
            self._session.step()
            while not self._inbox.empty():
                if isinstance(item := self._inbox.get(), Plan):
                    client.offer(item)
                elif isinstance(item, _Answer):
                    client.answer(item.name, item.is_done)
                elif isinstance(item, _TransferProgress):
                    client.note_progress(item.name)
                else:
                    client.request(*item, steady_s())
            self.fix, self.battery = client.fix, client.battery
            if (status := self._session.status) != reported:
                reported = status
                self._on_status(status)
            self._pass_events_on(status)

    def _pass_events_on(self, status: Status) -> None:
        """Report any events. Without any, report the time once a second on either clock."""
        now_s = steady_s()
        events, present = self._log.take(self._session.client, status, now_s), self._log.present
        waited_s, flown_s = now_s - self._told_s, abs(present.time_s - self._told_time_s)
        if events or waited_s >= _PRESENT_S or (flown_s >= _PRESENT_S and waited_s >= _SOONEST_S):
            self._told_s, self._told_time_s = now_s, present.time_s
            self._on_events(events, present)

    def _refuse_requests(self, reason: str) -> None:
        while not self._closing.wait(_REFUSE_S):
            while not self._inbox.empty():
                if isinstance(item := self._inbox.get(), tuple):
                    _, reply = item
                    reply(False, reason)

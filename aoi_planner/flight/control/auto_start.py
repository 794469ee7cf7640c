"""Decides when `auto_start` starts the vehicle, and when it lapses.

The operator has asked for one takeoff, soon. A drone that is switched on much later, or one that
has landed from our mission before the bridge restarted, may have people standing over it.
"""

from aoi_planner.flight.control.supervisor import Supervisor
from aoi_planner.flight.status import Reply, RequestKind
from aoi_planner.model.vehicle_state import VehicleState


class AutoStart:
    """Makes one request to start, or answers `reply` with why it never will. Then it is `done`."""

    def __init__(self, reply: Reply, timeout_s: float, after_landing: bool) -> None:
        """A `timeout_s` of 0 never lapses. `after_landing` also starts a vehicle that has flown."""
        self.done = False
        self._reply = reply
        self._timeout_s = timeout_s
        self._after_landing = after_landing
        self._began_s: float | None = None

    def tick(self, supervisor: Supervisor | None, now_s: float) -> None:
        """Start the vehicle if it is ready. `supervisor` is None until a vehicle has been heard."""
        if self._began_s is None:
            self._began_s = now_s
        if self.done:
            return
        if 0 < self._timeout_s < now_s - self._began_s:
            self.drop(f"the vehicle was not ready in {self._timeout_s:g} s (auto_start_timeout_s)")
        elif supervisor:
            self._try(supervisor, now_s)

    def drop(self, reason: str) -> None:
        """Give up for good, unless the start has been requested already."""
        if not self.done:
            self.done = True
            self._reply(False, reason)

    def _try(self, supervisor: Supervisor, now_s: float) -> None:
        status = supervisor.status
        if supervisor.telemetry.armed or status.state is VehicleState.YIELDED:
            self.drop(status.reason or "the vehicle is already armed")
        elif supervisor.may_have_flown and not self._after_landing:
            self.drop(
                "the vehicle has landed from a mission of ours, so it waits for vehicle/start"
            )
        elif status.state is VehicleState.READY and supervisor.telemetry.not_ready is None:
            self.done = True
            supervisor.request(RequestKind.START, self._reply, now_s)

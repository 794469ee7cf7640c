"""A user's view of a running patrol, through its public topics only. The demo narrates from it."""

from collections.abc import Iterator
from contextlib import contextmanager

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import Float64, Header, String
from std_srvs.srv import Trigger

from aoi_planner.formats.plan_document import parse_plan
from aoi_planner.mavlink.reports import State
from aoi_planner.nodes.context import ros_context
from aoi_planner.nodes.qos import EVENTS, LATCHED, STREAM
from aoi_planner.nodes.stamps import seconds
from aoi_planner.patrol.flight import Flight
from aoi_planner.patrol.geodesy import Position
from aoi_planner.patrol.plan import Plan


class Observer(Node):
    def __init__(self, namespace: str) -> None:
        super().__init__("aoi_observer", namespace=namespace)
        self.plan: Plan | None = None
        self.state = ""
        self.plan_aboard = ""
        self.report = "not heard"
        """The bridge's `mission` diagnostic."""
        self.failed = False
        self.visits: list[str] = []
        self.max_ages_s: list[float] = []
        self.move_report = ""
        self.flight = Flight()
        self._move = self.create_client(Trigger, "site/move")
        self.create_subscription(String, "route/plan", self._on_plan, LATCHED)
        self.create_subscription(String, "vehicle/state", self._on_state, LATCHED)
        self.create_subscription(Header, "vehicle/visit", self._on_visit, EVENTS)
        self.create_subscription(NavSatFix, "vehicle/fix", self._on_fix, EVENTS)
        self.create_subscription(Float64, "age/max", self._on_age, STREAM)
        self.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, STREAM)

    def spin_once(self) -> None:
        rclpy.spin_once(self, timeout_sec=0.05)

    def can_move(self) -> bool:
        return bool(self._move.service_is_ready())

    def move_a_device(self) -> None:
        """The answer appears in `move_report`."""
        call = self._move.call_async(Trigger.Request())
        call.add_done_callback(lambda done: setattr(self, "move_report", done.result().message))

    def _on_plan(self, message: String) -> None:
        self.plan = parse_plan(message.data)

    def _on_state(self, message: String) -> None:
        self.state = message.data

    def _on_visit(self, visit: Header) -> None:
        self.visits.append(visit.frame_id)
        self.flight.visits.append((seconds(visit.stamp), visit.frame_id))

    def _on_fix(self, fix: NavSatFix) -> None:
        self.flight.fixes.append((seconds(fix.header.stamp), Position(fix.latitude, fix.longitude)))

    def _on_age(self, message: Float64) -> None:
        self.max_ages_s.append(message.data)

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        for status in message.status:
            ours = status.hardware_id.startswith(self.get_namespace() + "/")
            if ours and status.name.endswith(": mission"):
                values = {pair.key: pair.value for pair in status.values}
                self.plan_aboard = values["plan_id"]
                self.report = status.message
                # Judged by this message alone: `vehicle/state` may arrive before or after it.
                waiting = status.message.startswith(State.DISCONNECTED.value)
                self.failed = status.level == status.ERROR and not waiting


@contextmanager
def observing(namespace: str) -> Iterator[Observer]:
    with ros_context([]):
        observer = Observer(namespace)
        try:
            yield observer
        finally:
            observer.destroy_node()

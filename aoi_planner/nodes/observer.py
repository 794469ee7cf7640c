"""A user's view of a running patrol, through its public topics only. The demo narrates from it."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.node import Node
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import Float64, Header, String
from std_srvs.srv import Trigger

from aoi_planner.formats.plan_document import parse_plan
from aoi_planner.mavlink.reports import State
from aoi_planner.nodes.context import ros_context
from aoi_planner.nodes.qos import EVENTS, LATCHED, STREAM
from aoi_planner.nodes.stamps import seconds
from aoi_planner.patrol.fleet_watch import FleetClock
from aoi_planner.patrol.flight import Call, Flight
from aoi_planner.patrol.geodesy import Position
from aoi_planner.patrol.plan import Plan


class DroneView:
    def __init__(self, node: "Observer", name: str, prefix: str) -> None:
        self.name = name
        self.state = self.plan_aboard = ""
        self.report = "not heard"
        """The bridge's `mission` diagnostic."""
        self.failed = False
        self.landed_s: float | None = None
        """Set while it stands on the ground after a flight."""
        self.swaps = 0
        self._node = node
        self._flying = False
        self._owner = f"{node.get_namespace()}/{prefix}"
        self._start = node.create_client(Trigger, f"{prefix}vehicle/start")
        node.create_subscription(String, f"{prefix}vehicle/state", self._on_state, LATCHED)
        node.create_subscription(Header, f"{prefix}vehicle/visit", self._on_visit, EVENTS)
        node.create_subscription(NavSatFix, f"{prefix}vehicle/fix", self._on_fix, EVENTS)

    def start_again(self) -> None:
        self.landed_s, self.swaps = None, self.swaps + 1
        self._start.call_async(Trigger.Request())

    def on_diagnostic(self, status: DiagnosticStatus) -> None:
        if status.hardware_id.startswith(self._owner) and status.name.endswith(": mission"):
            self.plan_aboard = {pair.key: pair.value for pair in status.values}["plan_id"]
            self.report = status.message
            # Judged by this message alone: `vehicle/state` may arrive before or after it.
            waiting = status.message.startswith((State.DISCONNECTED.value, State.IDLE.value))
            self.failed = status.level == status.ERROR and not waiting

    def _on_state(self, message: String) -> None:
        self.state = message.data
        if self._flying and self.state in (State.UPLOADING.value, State.READY.value):
            self._flying, self.landed_s = False, self._node.flight.now_s
        self._flying |= self.state == State.FLYING.value

    def _on_visit(self, visit: Header) -> None:
        self._node.flight.visits.append(Call(self._time_s(visit), visit.frame_id, self.name))

    def _on_fix(self, fix: NavSatFix) -> None:
        position = Position(fix.latitude, fix.longitude)
        self._node.flight.tracks[self.name].append((self._time_s(fix.header), position))

    def _time_s(self, header: Header) -> float:
        return self._node.fleet_clock.read(self.name, seconds(header.stamp), time.monotonic())


class Observer(Node):
    def __init__(self, namespace: str, vehicles: Sequence[str]) -> None:
        super().__init__("aoi_observer", namespace=namespace)
        self.plan: Plan | None = None
        self.max_ages_s: list[float] = []
        self.move_report = ""
        self.flight, self.fleet_clock = Flight(), FleetClock()
        self.drones = {
            name: DroneView(self, name, f"{name}/" * (len(vehicles) > 1)) for name in vehicles
        }
        self._move = self.create_client(Trigger, "site/move")
        self.create_subscription(String, "route/plan", self._on_plan, LATCHED)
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

    def _on_age(self, message: Float64) -> None:
        self.max_ages_s.append(message.data)

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        for status in message.status:
            for drone in self.drones.values():
                drone.on_diagnostic(status)


@contextmanager
def observing(namespace: str, vehicles: Sequence[str]) -> Iterator[Observer]:
    with ros_context([]):
        observer = Observer(namespace, vehicles)
        try:
            yield observer
        finally:
            observer.destroy_node()

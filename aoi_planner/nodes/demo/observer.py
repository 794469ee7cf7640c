"""Watches a running patrol for the demo, which narrates what is seen here.

The observer uses only the public topics and services, so the demo shows what any user would see.
"""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.node import Node
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import Header, String
from std_srvs.srv import Trigger

from aoi_planner.core.geodesy import Position
from aoi_planner.formats.documents.plan_document import parse_plan
from aoi_planner.model.ages import Visit
from aoi_planner.model.flight_record import FlightRecord
from aoi_planner.model.plan import Plan
from aoi_planner.model.vehicle_state import VehicleState
from aoi_planner.nodes.context import ros_context
from aoi_planner.nodes.qos import EVENTS, LATCHED, STREAM
from aoi_planner.nodes.stamps import seconds
from aoi_planner.planning.fleet.clock import FleetClock


class VehicleView:
    """Holds what one bridge has published, and records its vehicle's track and visits."""

    def __init__(self, node: "Observer", name: str, prefix: str) -> None:
        self.name = name
        self.state = VehicleState.DISCONNECTED
        self.onboard_plan_id = ""
        self.report = "not heard"
        """The text of the bridge's `mission` diagnostic."""
        self.failed = False
        """Whether that diagnostic shows an error while the bridge is not disconnected or idle."""
        self.landed_s: float | None = None
        """The time of the landing while the vehicle waits after a flight, and otherwise None."""
        self.swaps = 0
        self._node = node
        self._flying = False
        self._owner = f"{node.get_namespace()}/{prefix}"
        self._start = node.create_client(Trigger, f"{prefix}vehicle/start")
        node.create_subscription(String, f"{prefix}vehicle/state", self._on_state, LATCHED)
        node.create_subscription(Header, f"{prefix}vehicle/visit", self._on_visit, EVENTS)
        node.create_subscription(NavSatFix, f"{prefix}vehicle/fix", self._on_fix, EVENTS)

    def start_again(self) -> None:
        """Count a battery swap, and ask the bridge to start the next sortie."""
        self.landed_s, self.swaps = None, self.swaps + 1
        self._start.call_async(Trigger.Request())

    def on_diagnostic(self, status: DiagnosticStatus) -> None:
        """Note the status if it is the `mission` diagnostic of this vehicle's bridge."""
        if status.hardware_id.startswith(self._owner) and status.name.endswith(": mission"):
            self.onboard_plan_id = {pair.key: pair.value for pair in status.values}["plan_id"]
            self.report = status.message
            # The state is read from this message, as `vehicle/state` may arrive before or after it.
            waiting = status.message.startswith(
                (VehicleState.DISCONNECTED.value, VehicleState.IDLE.value)
            )
            self.failed = status.level == status.ERROR and not waiting

    def _on_state(self, message: String) -> None:
        self.state = VehicleState(message.data)
        if self._flying and self.state in (VehicleState.UPLOADING, VehicleState.READY):
            self._flying, self.landed_s = False, self._node.flight.now_s
        self._flying |= self.state is VehicleState.FLYING

    def _on_visit(self, visit: Header) -> None:
        self._node.flight.visits.append(Visit(self._time_s(visit), visit.frame_id, self.name))

    def _on_fix(self, fix: NavSatFix) -> None:
        position = Position(fix.latitude, fix.longitude)
        self._node.flight.tracks[self.name].append((self._time_s(fix.header), position))

    def _time_s(self, header: Header) -> float:
        """Return the header's stamp on the time scale that all vehicles share."""
        return self._node.fleet_clock.read(self.name, seconds(header.stamp), time.monotonic())


class Observer(Node):
    """Collects the latest plan, the measured ages and a view of each vehicle."""

    def __init__(self, namespace: str, vehicles: Sequence[str]) -> None:
        super().__init__("aoi_observer", namespace=namespace)
        self.plan: Plan | None = None
        self.max_ages_s: list[float] = []
        """The measured MAI in each message of `age/devices`, oldest first.

        Unlike `age/max`, it does not count the devices that the plan leaves out.
        """
        self.move_report = ""
        self.flight, self.fleet_clock = FlightRecord(), FleetClock()
        self.vehicles = {
            name: VehicleView(self, name, f"{name}/" if len(vehicles) > 1 else "")
            for name in vehicles
        }
        self._move = self.create_client(Trigger, "site/move")
        self.create_subscription(String, "route/plan", self._on_plan, LATCHED)
        self.create_subscription(DiagnosticArray, "age/devices", self._on_age, STREAM)
        self.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, STREAM)

    def spin_once(self) -> None:
        """Run one callback, waiting only briefly if none is ready."""
        rclpy.spin_once(self, timeout_sec=0.05)

    def forget_the_past(self) -> None:
        """Keep only the latest of all that is recorded, so that a long flight takes no memory."""
        del self.max_ages_s[:-1], self.flight.visits[:-1]
        for track in self.flight.tracks.values():
            del track[:-1]

    def can_move(self) -> bool:
        """Return whether the site publisher's `site/move` service is available."""
        return bool(self._move.service_is_ready())

    def move_a_device(self) -> None:
        """Ask the site publisher to move a device. Its answer later appears in `move_report`."""
        call = self._move.call_async(Trigger.Request())
        call.add_done_callback(lambda done: setattr(self, "move_report", done.result().message))

    def _on_plan(self, message: String) -> None:
        self.plan = parse_plan(message.data)

    def _on_age(self, message: DiagnosticArray) -> None:
        devices = [{pair.key: pair.value for pair in status.values} for status in message.status]
        ages_s = [
            float(values.get(key, 0.0))
            for values in devices
            for key in ("peak_age_s", "waiting_age_s")
            if values["vehicle"]
        ]
        self.max_ages_s.append(max(ages_s, default=0.0))

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        for status in message.status:
            for vehicle in self.vehicles.values():
                vehicle.on_diagnostic(status)


@contextmanager
def observing(namespace: str, vehicles: Sequence[str]) -> Iterator[Observer]:
    """Start ROS and yield an observer of these vehicles. Both end with the block."""
    with ros_context([]):
        observer = Observer(namespace, vehicles)
        try:
            yield observer
        finally:
            observer.destroy_node()

"""Listens to the bridges of a fleet, and publishes each vehicle's own plan.

Each bridge runs in a namespace that is named after its vehicle. Its state and its positions show
whether the vehicle is available. One that is not is called "out", and the planner gives its devices
to the others.
"""

import re
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from diagnostic_msgs.msg import DiagnosticStatus
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from aoi_planner.core.errors import InputError
from aoi_planner.model.plan import Plan
from aoi_planner.model.vehicle_state import VehicleState
from aoi_planner.nodes.diagnostics import ERROR, OK, WARN, status
from aoi_planner.nodes.planner.markers import vehicle_markers
from aoi_planner.nodes.planner.route_topics import RouteTopics
from aoi_planner.nodes.planner.site_settings import FLEET_PARAMETERS
from aoi_planner.nodes.qos import LATCHED
from aoi_planner.nodes.stamps import vehicle_frame
from aoi_planner.planning.fleet.availability import FleetAvailability
from aoi_planner.planning.settings import vehicle_names

_SWAP_TIME_FACTOR = 2.0  # A swap may take this many times as long as was planned.


class FleetTopics:
    """Tracks which vehicles are available, and publishes their plans and markers.

    A single vehicle has no namespace of its own, so its topics keep their plain names. Only its
    marker is then published here.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self.names = vehicle_names(_declare_read_only(node, "vehicles"))
        self.max_items = _parse_max_items(_declare_read_only(node, "vehicle_max_items"), self.names)
        """How many mission items each vehicle holds. It is empty if all have the same limit."""
        self.namespaces = self.names if len(self.names) > 1 else []
        self.prefixes = {name: f"{name}/" if self.namespaces else "" for name in self.names}
        """What the names of each vehicle's topics begin with."""
        self.absent: dict[str, str] = {}
        """The reason for each vehicle that is out."""
        self._availability = FleetAvailability(self.namespaces, time.monotonic())
        self._routes = {name: RouteTopics(node, f"{name}/") for name in self.namespaces}
        self._markers = node.create_publisher(MarkerArray, "vehicle/markers", LATCHED)
        self._published: dict[str, Plan] = {}
        self._turnaround_s = 0.0
        for name in self.namespaces:
            on_fix = partial(self._on_fix, name)
            node.create_subscription(
                NavSatFix, f"{name}/vehicle/fix", on_fix, qos_profile_sensor_data, raw=True
            )

    def listen(self, former: Iterable[str], on_state: Callable[[str, VehicleState], None]) -> None:
        """Subscribe to the states of a fleet's vehicles, and of those that were in it before."""
        for name in {*self.namespaces, *former} if self.namespaces else ():
            callback = partial(self._on_state, name, on_state)
            self._node.create_subscription(String, f"{name}/vehicle/state", callback, LATCHED)

    @property
    def contested(self) -> str | None:
        """The name of a vehicle's plan topic on which someone else publishes too, or None."""
        return next(filter(None, (routes.contested for routes in self._routes.values())), None)

    def has_changed(self, timeout_s: float) -> bool:
        """Update `absent`, and return whether a vehicle has dropped out or come back.

        No vehicle is out before the first plan, because none could be started without one.
        """
        if not self._published:
            return False
        before = self.absent
        spare = [name for name, own in self._published.items() if own.spare]
        self.absent = self._availability.absent(
            time.monotonic(), timeout_s, self._turnaround_s, spare
        )
        for name in self.absent.keys() - before.keys():
            self._node.get_logger().warning(f"{name} is out: {self.absent[name]}")
        for name in before.keys() - self.absent.keys():
            self._node.get_logger().info(f"{name} is back")
        return before.keys() != self.absent.keys()

    def publish(self, plan: Plan, waited_s: dict[str, float]) -> None:
        """Publish the vehicles' markers, and each vehicle's part of the plan if that has changed.

        A vehicle that is out keeps its last plan. `waited_s` is the time since each device's last
        visit, which a vehicle needs when it takes devices over.
        """
        self._markers.publish(vehicle_markers(plan, self._frames()))
        landings_s = (stop.landing_s for route in plan.routes for stop in route.stops)
        self._turnaround_s = _SWAP_TIME_FACTOR * max(landings_s)
        for name in {*(route.vehicle for route in plan.routes), *plan.spare} & self._routes.keys():
            own = plan.of_vehicle(name)
            old = self._published.get(name)
            if old is None or (old.id, old.start_up_heights) != (own.id, own.start_up_heights):
                self._published[name] = own
                waits = {stop.id: waited_s[stop.id] for stop in own.devices if stop.id in waited_s}
                self._routes[name].publish(replace(own, waited_s=waits))

    def statuses(self, warning: str | None) -> list[DiagnosticStatus]:
        """Return the `fleet` diagnostic in a list, which is empty for a single vehicle."""
        if not self.namespaces:
            return []
        level = WARN if self.absent or warning else OK
        level = ERROR if len(self.absent) == len(self.names) else level
        text = f"{len(self.names) - len(self.absent)} of {len(self.names)} drones are available"
        return [status("fleet", level, f"{text}; {warning}" if warning else text, self.absent)]

    def _frames(self) -> dict[str, str]:
        """Return each vehicle's TF frame. The bridges of a fleet run one namespace below ours."""
        ours = self._node.get_namespace().rstrip("/")
        return {
            name: vehicle_frame(f"{ours}/{name}" if self.namespaces else ours)
            for name in self.names
        }

    def _on_state(
        self, name: str, pass_on: Callable[[str, VehicleState], None], message: String
    ) -> None:
        try:
            state = VehicleState(message.data)
        except ValueError:  # A newer bridge may have more states. Such a vehicle may be aloft.
            self._node.get_logger().warning(f"{name} is in the unknown state {message.data!r}")
            state = VehicleState.PAUSED
        if name in self.namespaces:
            self._availability.on_state(name, state)
        pass_on(name, state)

    def _on_fix(self, name: str, _: bytes) -> None:
        self._availability.on_heard(name, time.monotonic())


def _declare_read_only(node: Node, name: str) -> object:
    descriptor = ParameterDescriptor(
        description=FLEET_PARAMETERS[name], read_only=True, dynamic_typing=True
    )
    return node.declare_parameter(name, "", descriptor).value


def _parse_max_items(value: object, names: list[str]) -> dict[str, int]:
    """Return each vehicle's limit from `vehicle_max_items`, or no limits if it holds no number."""
    counts = [float(count) for count in re.findall(r"-?\d+(?:\.\d*)?", str(value))]
    # The smallest mission has the server, one device and four reserved items.
    if counts and (len(counts) != len(names) or any(count < 6 or count % 1 for count in counts)):
        raise InputError(
            f"vehicle_max_items must be {len(names)} whole numbers from 6, one a drone"
        )
    return dict(zip(names, map(int, counts), strict=False))

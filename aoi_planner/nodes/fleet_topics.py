"""The planner's end of a fleet: each drone's state in, and its own plan out."""

import re
import time
from collections.abc import Collection
from dataclasses import replace
from functools import partial

from diagnostic_msgs.msg import DiagnosticStatus
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from aoi_planner.nodes.diagnostics import ERROR, OK, WARN, status
from aoi_planner.nodes.markers import vehicle_markers
from aoi_planner.nodes.qos import LATCHED
from aoi_planner.nodes.route_topics import RouteTopics
from aoi_planner.nodes.stamps import vehicle_frame
from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.fleet_watch import FleetWatch
from aoi_planner.patrol.plan import Plan
from aoi_planner.patrol.planning import Fleet
from aoi_planner.patrol.settings import PlanSettings, vehicle_names

_TURNAROUNDS = 2.0  # A swap may take this many times as long as was planned.
_SEPARATING = {"altitude_m", "layer_m", "pad_spacing_m", "margin_m", "acceptance_radius_m"}


class FleetTopics:
    """With one drone it only publishes that drone's marker, and every name stays as it is."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self.names = vehicle_names(_fixed(node, "vehicles", "The drones' names, or how many"))
        self._items = _items(
            _fixed(node, "vehicle_max_items", "Each drone's max_items"), self.names
        )
        self.namespaces = self.names if len(self.names) > 1 else []
        self.absent: dict[str, str] = {}
        self._watch = FleetWatch(self.namespaces, time.monotonic())
        self._routes = {name: RouteTopics(node, f"{name}/") for name in self.namespaces}
        self._markers = node.create_publisher(MarkerArray, "vehicle/markers", LATCHED)
        self._published: dict[str, Plan] = {}
        self._turnaround_s = 0.0
        for name in self.namespaces:
            on_state, on_fix = partial(self._on_state, name), partial(self._on_fix, name)
            node.create_subscription(String, f"{name}/vehicle/state", on_state, LATCHED)
            node.create_subscription(
                NavSatFix, f"{name}/vehicle/fix", on_fix, qos_profile_sensor_data, raw=True
            )

    def fleet(self, settings: PlanSettings) -> Fleet:
        """With no drone left, the plan stays one for all of them."""
        out = self.absent if len(self.absent) < len(self.names) else {}
        return {
            name: None if name in out else self._items.get(name, settings.max_items)
            for name in self.names
        }

    def objection(self, changed: Collection[str]) -> str | None:
        """Drones would move to their new layers and pads at different times, or not at all."""
        if (names := sorted(_SEPARATING & set(changed))) and (aloft := self._watch.maybe_aloft):
            return f"{names[0]} keeps the drones apart: land {', '.join(aloft)} before changing it"
        return None

    def has_changed(self, timeout_s: float) -> bool:
        """A drone that has never had a plan could not be started, so it gets one first."""
        if not self._published:
            return False
        before = self.absent
        spare = [name for name, own in self._published.items() if own.spare]
        self.absent = self._watch.absent(time.monotonic(), timeout_s, self._turnaround_s, spare)
        for name in self.absent.keys() - before.keys():
            self._node.get_logger().warning(f"{name} is out: {self.absent[name]}")
        for name in before.keys() - self.absent.keys():
            self._node.get_logger().info(f"{name} is back")
        return before.keys() != self.absent.keys()

    def publish(self, plan: Plan, waited_s: dict[str, float]) -> None:
        """A drone that is out keeps its last plan, and so does one whose route is the same."""
        self._markers.publish(vehicle_markers(plan, self._frames()))
        landings_s = (stop.landing_s for route in plan.routes for stop in route.stops)
        self._turnaround_s = _TURNAROUNDS * max(landings_s)
        for name in {*(route.vehicle for route in plan.routes), *plan.spare} & self._routes.keys():
            own = plan.of_vehicle(name)
            if name not in self._published or self._published[name].id != own.id:
                self._published[name] = own
                waits = {stop.id: waited_s[stop.id] for stop in own.devices if stop.id in waited_s}
                self._routes[name].publish(replace(own, waited_s=waits))

    def statuses(self) -> list[DiagnosticStatus]:
        if not self.namespaces:
            return []
        level = ERROR if len(self.absent) == len(self.names) else WARN if self.absent else OK
        text = f"{len(self.names) - len(self.absent)} of {len(self.names)} drones are available"
        return [status("fleet", level, text, self.absent)]

    def _frames(self) -> dict[str, str]:
        """Return each drone's TF frame. The bridges of a fleet run one namespace below ours."""
        ours = self._node.get_namespace().rstrip("/")
        return {
            name: vehicle_frame(f"{ours}/{name}" if self.namespaces else ours)
            for name in self.names
        }

    def _on_state(self, name: str, message: String) -> None:
        self._watch.on_state(name, message.data)

    def _on_fix(self, name: str, _: bytes) -> None:
        self._watch.on_heard(name, time.monotonic())


def _fixed(node: Node, name: str, description: str) -> object:
    descriptor = ParameterDescriptor(description=description, read_only=True, dynamic_typing=True)
    return node.declare_parameter(name, "", descriptor).value


def _items(value: object, names: list[str]) -> dict[str, int]:
    counts = [int(count) for count in re.findall(r"\d+", str(value))]
    if counts and (len(counts) != len(names) or min(counts) < 6):
        raise InputError(
            f"vehicle_max_items must be {len(names)} whole numbers from 6, one a drone"
        )
    return dict(zip(names, counts, strict=False))

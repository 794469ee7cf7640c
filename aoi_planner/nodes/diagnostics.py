"""Builds diagnostic statuses and publishes them on `/diagnostics`."""

from collections.abc import Mapping, Sequence

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from aoi_planner.nodes.clocks import steady_timer
from aoi_planner.nodes.fault_log import FaultLog
from aoi_planner.nodes.qos import STREAM

OK: bytes = DiagnosticStatus.OK
WARN: bytes = DiagnosticStatus.WARN
ERROR: bytes = DiagnosticStatus.ERROR
_FAULTS_S = 1.0


def status(
    name: str, level: bytes, message: str, values: Mapping[str, object] | None = None
) -> DiagnosticStatus:
    """Return a diagnostic status, with `values` turned into key-value pairs of text."""
    pairs = [KeyValue(key=key, value=str(value)) for key, value in (values or {}).items()]
    return DiagnosticStatus(level=level, name=name, message=message, values=pairs)


class Diagnostics:
    """Publishes a node's statuses on `/diagnostics`, with those of any logged faults.

    A status is named `<node>: <name>`, or `<node>: <vehicle>: <name>` if a vehicle is given.
    """

    def __init__(self, node: Node, vehicle: str = "") -> None:
        self._node = node
        self._prefix = ": ".join(filter(None, (node.get_name(), vehicle)))
        self._fault_log = FaultLog(node)
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", STREAM)

    def publish(self, statuses: Sequence[DiagnosticStatus]) -> None:
        """Publish the statuses in one message. This changes their names and hardware ids."""
        message = DiagnosticArray(status=list(statuses))
        for name, faults in self._fault_log.faults.items():
            level = ERROR if name in self._fault_log.with_errors else WARN
            message.status.append(status(name, level, "; ".join(faults)))
        if not message.status:
            return
        message.header.stamp = self._node.get_clock().now().to_msg()
        for entry in message.status:
            entry.hardware_id = self._node.get_fully_qualified_name()
            entry.name = f"{self._prefix}: {entry.name}"
        self._publisher.publish(message)


def publish_faults(node: Node) -> None:
    """Keep the faults of a node that has no statuses of its own on `/diagnostics`."""
    diagnostics = Diagnostics(node)
    steady_timer(node, _FAULTS_S, lambda: diagnostics.publish([]))

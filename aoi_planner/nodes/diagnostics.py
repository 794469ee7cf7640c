"""Builds diagnostic statuses and publishes them on `/diagnostics`."""

from collections.abc import Mapping, Sequence

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from aoi_planner.nodes.fault_log import FaultLog
from aoi_planner.nodes.qos import STREAM

OK: bytes = DiagnosticStatus.OK
WARN: bytes = DiagnosticStatus.WARN
ERROR: bytes = DiagnosticStatus.ERROR


def status(
    name: str, level: bytes, message: str, values: Mapping[str, object] | None = None
) -> DiagnosticStatus:
    """Return a diagnostic status, with `values` turned into key-value pairs of text."""
    pairs = [KeyValue(key=key, value=str(value)) for key, value in (values or {}).items()]
    return DiagnosticStatus(level=level, name=name, message=message, values=pairs)


class Diagnostics:
    """Publishes a node's statuses on `/diagnostics`, with a `software` status after any fault.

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
        if faults := self._fault_log.faults:
            level = ERROR if self._fault_log.has_error else WARN
            message.status.append(status("software", level, "; ".join(faults)))
        message.header.stamp = self._node.get_clock().now().to_msg()
        for entry in message.status:
            entry.hardware_id = self._node.get_fully_qualified_name()
            entry.name = f"{self._prefix}: {entry.name}"
        self._publisher.publish(message)

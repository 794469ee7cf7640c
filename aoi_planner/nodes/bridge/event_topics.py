"""Sends the vehicle's events to the planner on `vehicle/events`, and hears its receipts.

Each message also has the vehicle's present time, by which the planner measures the ages.
"""

from contextlib import suppress
from pathlib import Path

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.node import Node
from std_msgs.msg import String

from aoi_planner.core.errors import InputError
from aoi_planner.flight.events.outbox import Outbox
from aoi_planner.formats.documents.backlog_file import BacklogFile
from aoi_planner.model.vehicle_events import Event, Present, dump_batch, parse_receipt
from aoi_planner.nodes.clocks import steady_timer
from aoi_planner.nodes.diagnostics import WARN, status
from aoi_planner.nodes.qos import LATEST

_SAVE_S = 2.0


class EventTopics:
    """Holds the outbox, and its file unless `path` is None."""

    def __init__(self, node: Node, path: Path | None) -> None:
        self._file = file = BacklogFile(path) if path else None
        self._outbox = Outbox(file.read() if file else ())
        self._present: Present | None = None
        self._publisher = node.create_publisher(String, "vehicle/events", LATEST)
        node.create_subscription(String, "vehicle/receipt", self._on_receipt, LATEST)
        if file:
            steady_timer(node, _SAVE_S, lambda: file.save(self._outbox))

    def update(self, events: list[Event], present: Present) -> None:
        """Take new events, if any, with the present that goes with them. Then send a batch."""
        if self._present and present.time_s < self._present.time_s:
            self._outbox.begin_a_run()  # The vehicle was let go, and is followed on a new clock.
        self._present = present
        self._outbox.add(events)
        self._send()

    def statuses(self) -> list[DiagnosticStatus]:
        """Return the `backlog` diagnostic in a list, which is empty unless its file has a fault."""
        return (
            [status("backlog", WARN, self._file.fault)] if self._file and self._file.fault else []
        )

    def close(self) -> None:
        """Save the events that no planner has stored."""
        if self._file:
            self._file.close(self._outbox)

    def _on_receipt(self, message: String) -> None:
        with suppress(InputError):
            if self._outbox.on_receipt(parse_receipt(message.data)):
                self._send()

    def _send(self) -> None:
        if self._present:
            self._publisher.publish(String(data=dump_batch(self._outbox.batch(self._present))))

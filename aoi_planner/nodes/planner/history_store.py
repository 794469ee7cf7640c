"""Opens the patrol's log from the history file, and has it written once a second."""

import logging
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from pathlib import Path

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.node import Node

from aoi_planner.history.computer_clocks import ClockReading, read_clocks
from aoi_planner.history.history_writer import HistoryWriter
from aoi_planner.history.patrol_log import PatrolLog
from aoi_planner.nodes.clocks import simulated_time_s, steady_timer
from aoi_planner.nodes.diagnostics import ERROR, OK, status
from aoi_planner.planning.replanning.misses import Misses

_log = logging.getLogger(__name__)
_WRITE_S = 1.0


class HistoryStore:
    """Holds the `log`. With None as the path, that lasts only as long as the node."""

    def __init__(
        self,
        node: Node,
        path: Path | None,
        limit_mb: float,
        vehicles: Sequence[str],
        misses: Misses,
        known_before: Collection[str],
    ) -> None:
        self.path, self._node = path, node
        self._writer = writer = HistoryWriter(path, limit_mb) if path else None
        self._logged = ""
        new_log = partial(PatrolLog, vehicles, misses, self._read_clocks, known_before=known_before)
        try:
            self.log = new_log(writer.memory if writer else None)
        except (AttributeError, LookupError, TypeError, ValueError):
            _log.exception("the ages in the history are damaged, so they are unknown")
            self.log = new_log(None)
        steady_timer(node, _WRITE_S, self._write)

    @property
    def stored(self) -> Mapping[str, int] | None:
        """How many events of each run are safe on the disk, or None if no history is kept."""
        return self._writer.stored if self._writer else None

    def status(self) -> DiagnosticStatus:
        """Return the `history` diagnostic."""
        if fault := self._fault:
            return status("history", ERROR, fault)
        return status("history", OK, str(self.path or "none"))

    def close(self) -> None:
        """Write what is left, and close the file."""
        self.log.note("planner stopped")
        self._write(is_last=True)
        if self._writer:
            self._writer.close()

    @property
    def _fault(self) -> str:
        return (self._writer.fault or self._writer.set_aside) if self._writer else ""

    def _read_clocks(self) -> ClockReading:
        return read_clocks(simulated_time_s(self._node))

    def _write(self, is_last: bool = False) -> None:
        writer = self._writer
        if writer and writer.needs_restating:
            writer.needs_restating = False
            self.log.restate()
        if (entry := self.log.take_entry(is_last)) and writer:
            writer.submit(entry)
        if (fault := self._fault) not in ("", self._logged):
            self._node.get_logger().error(fault)
        self._logged = fault

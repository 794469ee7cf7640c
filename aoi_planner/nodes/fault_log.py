"""Carries what the package logs through Python's `logging` to the ROS log and `/diagnostics`.

The code below the nodes knows nothing of ROS. It reports a broken library or a failed worker
thread with `logging`, from whichever thread it runs in.
"""

import logging

from rclpy.node import Node


class FaultLog(logging.Handler):
    """Keeps the latest report of each fault for as long as the node runs.

    A fault belongs to the `software` diagnostic, unless it is logged with the name of another one
    as `extra={"diagnostic": name}`.
    """

    def __init__(self, node: Node) -> None:
        super().__init__(logging.WARNING)
        self.with_errors: set[str] = set()
        """The diagnostics that have a fault which is worse than a warning."""
        self._ros_log = node.get_logger()
        self._faults: dict[tuple[str, str], str] = {}
        logging.getLogger("aoi_planner").addHandler(self)

    @property
    def faults(self) -> dict[str, list[str]]:
        """One line of text for each distinct fault so far, by the name of its diagnostic."""
        lines: dict[str, list[str]] = {}
        for (diagnostic, _), line in self._faults.copy().items():
            lines.setdefault(diagnostic, []).append(line)
        return lines

    def emit(self, record: logging.LogRecord) -> None:
        """Keep the record as a fault, and pass it on to the ROS log."""
        message, diagnostic = record.getMessage(), getattr(record, "diagnostic", "software")
        line = f"{message}: {record.exc_info[1]!r}" if record.exc_info else message
        self._faults[diagnostic, message] = line
        if record.levelno >= logging.ERROR:
            self.with_errors.add(diagnostic)
            self._ros_log.error(self.format(record))
        else:
            self._ros_log.warning(self.format(record))

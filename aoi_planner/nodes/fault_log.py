"""Carries what the package logs through Python's `logging` to the ROS log and `/diagnostics`.

The code below the nodes knows nothing of ROS. It reports a broken library or a failed worker
thread with `logging`, from whichever thread it runs in.
"""

import logging

from rclpy.node import Node


class FaultLog(logging.Handler):
    """Keeps the latest report of each fault for as long as the node runs."""

    def __init__(self, node: Node) -> None:
        super().__init__(logging.WARNING)
        self.has_error = False
        self._ros_log = node.get_logger()
        self._faults: dict[str, str] = {}
        logging.getLogger("aoi_planner").addHandler(self)

    @property
    def faults(self) -> list[str]:
        """One line of text for each distinct fault so far."""
        return list(self._faults.copy().values())

    def emit(self, record: logging.LogRecord) -> None:
        """Keep the record as a fault, and pass it on to the ROS log."""
        message = record.getMessage()
        self._faults[message] = f"{message}: {record.exc_info[1]!r}" if record.exc_info else message
        if record.levelno >= logging.ERROR:
            self.has_error = True
            self._ros_log.error(self.format(record))
        else:
            self._ros_log.warning(self.format(record))

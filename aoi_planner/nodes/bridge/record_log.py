"""Carries the record of a flight from Python's `logging` to the ROS log."""

import logging

from rclpy.node import Node

from aoi_planner.flight.record import RECORD


class RecordLog(logging.Handler):
    """Logs each line of the record through the node, until it is closed."""

    def __init__(self, node: Node) -> None:
        super().__init__()
        self._ros_log = node.get_logger()
        RECORD.setLevel(logging.INFO)
        RECORD.addHandler(self)

    def emit(self, record: logging.LogRecord) -> None:
        self._ros_log.info(record.getMessage())

    def close(self) -> None:
        RECORD.removeHandler(self)
        super().close()

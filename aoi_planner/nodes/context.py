"""Starting and ending ROS in a process."""

from collections.abc import Iterator
from contextlib import contextmanager

import rclpy
import rclpy.executors
from rclpy.signals import SignalHandlerOptions

from aoi_planner.patrol.errors import InputError


@contextmanager
def ros_context(arguments: list[str]) -> Iterator[None]:
    """Signals stay with the caller: rclpy's handlers would end the context under its feet."""
    try:
        rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(f"ROS did not start: {' '.join(str(error).split())}") from None
    try:
        yield
    finally:
        rclpy.try_shutdown()

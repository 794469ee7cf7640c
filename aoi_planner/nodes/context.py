"""Starts and shuts down ROS in a process."""

from collections.abc import Iterator
from contextlib import contextmanager

import rclpy
import rclpy.executors
from rclpy.signals import SignalHandlerOptions

from aoi_planner.core.errors import InputError


@contextmanager
def ros_context(arguments: list[str]) -> Iterator[None]:
    """Keep ROS running for the duration of the block. Raise `InputError` if it cannot start.

    The caller has to handle signals itself. rclpy's handlers are not installed, because they would
    shut ROS down while the caller is still using it.
    """
    try:
        rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(f"ROS did not start: {' '.join(str(error).split())}") from None
    try:
        yield
    finally:
        rclpy.try_shutdown()

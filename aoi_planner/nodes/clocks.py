"""Gives a node its two clocks: a steady one for its timers, and ROS time for its stamps.

With `use_sim_time`, ROS time stands still until `/clock` is published, and it may pause or jump.
Replanning and the link to a vehicle must go on regardless, so no timer runs on ROS time.
"""

from collections.abc import Callable
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node


def steady_timer(node: Node, period_s: float, callback: Callable[[], object]) -> Any:
    """Create a timer that runs in real time, whatever `/clock` does."""
    return node.create_timer(period_s, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))


def ros_time_s(node: Node) -> float:
    """Return the node's ROS time, which is the system's time unless `use_sim_time` is set."""
    return float(node.get_clock().now().nanoseconds / 1e9)


def simulated_time_s(node: Node) -> float | None:
    """Return the time on `/clock`, or None without `use_sim_time` or before its first message."""
    if not node.get_clock().ros_time_is_active:
        return None
    return ros_time_s(node) or None

"""The node executables. They import late, so that Ctrl-C is clean from the first moment."""

import importlib
import sys
from typing import Any

from aoi_planner.nodes.interrupts import on_first_interrupt

ROS_MISSING = (
    "ROS 2 is not available: source a ROS 2 installation, or, on x86-64 Linux without one, "
    "install this package with its 'ros' extra"
)


def planner() -> int:
    return _run("planner", "PlannerNode")


def bridge() -> int:
    return _run("bridge", "BridgeNode")


def site_publisher() -> int:
    return _run("site_publisher", "SitePublisher")


def gazebo_scene() -> int:
    """Only the launch files start this node, so it has no executable of its own."""
    return _run("gazebo_scene", "GazeboScene")


def _run(module: str, node_class: str) -> int:
    interrupts: list[bool] = []
    on_first_interrupt(lambda: interrupts.append(True))
    try:
        import rclpy
    except ImportError as error:
        print(f"error: {ROS_MISSING} ({error})", file=sys.stderr)
        return 2
    from aoi_planner.nodes.context import ros_context
    from aoi_planner.patrol.errors import InputError

    make_node: Any = getattr(importlib.import_module(f"aoi_planner.nodes.{module}"), node_class)
    try:
        with ros_context(sys.argv):
            node = make_node()
            executor = rclpy.executors.SingleThreadedExecutor()
            executor.add_node(node)
            try:
                while not interrupts:
                    executor.spin_once(timeout_sec=0.25)
            finally:
                node.close()
                executor.shutdown()
                node.destroy_node()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(globals()[sys.argv.pop(1)]())

"""Holds the entry points of the node executables.

ROS and the node's own module take a while to import. They are imported only after the interrupt
handler has been installed, so that Ctrl-C ends the process cleanly from the first moment.
"""

import importlib
import sys
from typing import Any

from aoi_planner.core.interrupts import on_first_interrupt

ROS_MISSING = (
    "ROS 2 is not available: source a ROS 2 installation, or, on x86-64 Linux without one, "
    "install this package with its 'ros' extra"
)


def planner() -> int:
    return _run("planner.node", "PlannerNode", "aoi_planner")


def bridge() -> int:
    return _run("bridge.node", "BridgeNode", "aoi_mavlink_bridge")


def site_publisher() -> int:
    return _run("demo.site_publisher", "SitePublisher", "aoi_site_publisher")


def live_view() -> int:
    return _run("live.node", "LiveViewNode", "aoi_live_view")


def example_payload() -> int:
    return _run("demo.example_payload", "ExamplePayload", "aoi_example_payload")


def gazebo_scene() -> int:
    """Run the node that shows the devices in Gazebo.

    Only the launch files start it, so it has no executable of its own. They run this module with
    the name of this function as its first argument.
    """
    return _run("demo.gazebo_scene", "GazeboScene", "aoi_gazebo_scene")


def _run(module: str, node_class: str, kind: str) -> int:
    """Spin the node until an interrupt, and return 0. Return 2 for bad input or missing ROS.

    `kind` is the node's key in `KNOWN_PARAMETERS`.
    """
    interrupts: list[bool] = []
    on_first_interrupt(lambda: interrupts.append(True))
    try:
        import rclpy
    except ImportError as error:
        print(f"error: {ROS_MISSING} ({error})", file=sys.stderr)
        return 2
    from aoi_planner.core.errors import InputError
    from aoi_planner.core.options import spelling_options
    from aoi_planner.nodes.context import ros_context
    from aoi_planner.nodes.parameter_report import print_mistakes, report_mistakes
    from aoi_planner.nodes.parameters import as_parameter

    make_node: Any = getattr(importlib.import_module(f"aoi_planner.nodes.{module}"), node_class)
    try:
        with ros_context(sys.argv), spelling_options(as_parameter):
            try:
                node = make_node()
            except InputError:
                print_mistakes(kind)
                raise
            report_mistakes(node, kind)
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

"""How the nodes of a simulation follow the planner's plans."""

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from std_msgs.msg import String

from aoi_planner.formats.plan_document import parse_plan
from aoi_planner.nodes.qos import LATCHED
from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.plan import Plan


def subscribe_to_plans(node: Node, on_plan: Callable[[Plan], None]) -> Any:
    """Return a subscription that calls `on_plan` with each plan. A malformed one is skipped."""

    def on_message(message: String) -> None:
        try:
            plan = parse_plan(message.data)
        except InputError as error:
            node.get_logger().warning(f"ignored a plan: {error}")
        else:
            on_plan(plan)

    return node.create_subscription(String, "route/plan", on_message, LATCHED)

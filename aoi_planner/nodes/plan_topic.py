"""Lets the nodes of a simulation subscribe to the planner's plans."""

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from std_msgs.msg import String

from aoi_planner.core.errors import InputError
from aoi_planner.formats.documents.plan_document import parse_published_plan
from aoi_planner.model.plan import Plan
from aoi_planner.nodes.qos import LATCHED


def subscribe_to_plans(node: Node, on_plan: Callable[[Plan], None]) -> Any:
    """Return a subscription that calls `on_plan` with each plan. A malformed one is skipped."""

    def on_message(message: String) -> None:
        try:
            plan = parse_published_plan(message.data)
        except InputError as error:
            node.get_logger().warning(f"ignored a plan: {error}")
        else:
            on_plan(plan)

    return node.create_subscription(String, "route/plan", on_message, LATCHED)

"""Subscribes to `route/plan`, and lets plans through only while one planner publishes there.

A second planner in the namespace may know other devices, heights or zones. There is no telling
which of the two the operator means, so the vehicle keeps its mission until one is gone.
"""

from collections.abc import Callable

from rclpy.node import Node
from std_msgs.msg import String

from aoi_planner.nodes.qos import LATCHED

_TOPIC = "route/plan"


class PlanSubscription:
    """Passes each plan document to `on_plan`, unless there are several planners."""

    def __init__(self, node: Node, on_plan: Callable[[str], None]) -> None:
        self.problem = ""
        """Why plans are being ignored."""
        self._node = node
        self._on_plan = on_plan
        self._subscription = node.create_subscription(String, _TOPIC, self._on_message, LATCHED)

    def check(self) -> None:
        """Count the planners. Once only one is left, ask for its latched plan again."""
        node, topic = self._node, self._subscription.topic_name
        had_several = bool(self.problem)
        if (count := node.count_publishers(topic)) > 1:
            self.problem = f"{count} planners publish on {topic}, so their plans are ignored"
            if not had_several:
                node.get_logger().error(f"{self.problem}: stop all but one")
        elif had_several:
            self.problem = ""
            node.destroy_subscription(self._subscription)
            self._subscription = node.create_subscription(String, _TOPIC, self._on_message, LATCHED)

    def _on_message(self, message: String) -> None:
        if not self.problem:
            self.check()
        if not self.problem:
            self._on_plan(message.data)

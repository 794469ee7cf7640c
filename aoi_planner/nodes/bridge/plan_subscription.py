"""Subscribes to `route/plan`, and lets plans through only while one planner publishes there.

A second planner in the namespace may know other devices, heights or zones. There is no telling
which of the two the operator means, so the vehicle keeps its mission until one is gone.

DDS goes on counting a planner that was killed for some 20 s. So a second subscription asks for the
planners' lease, and those whose lease has run out are not counted. It does not match a publisher
without a lease, which counts for as long as DDS knows it.
"""

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from std_msgs.msg import String

from aoi_planner.nodes.qos import LATCHED, LEASED, SubscriptionEventCallbacks

_TOPIC = "route/plan"


class PlanSubscription:
    """Passes each plan document to `on_plan`, unless there are several planners."""

    def __init__(self, node: Node, on_plan: Callable[[str], None]) -> None:
        self.problem = ""
        """Why plans are being ignored."""
        self._node = node
        self._on_plan = on_plan
        self._subscription = node.create_subscription(String, _TOPIC, self._on_message, LATCHED)
        self._killed = 0
        events = SubscriptionEventCallbacks(
            liveliness=self._on_liveliness, incompatible_qos=lambda _: None
        )
        node.create_subscription(
            String, _TOPIC, lambda _: None, LEASED, event_callbacks=events, raw=True
        )

    def check(self) -> None:
        """Count the planners. Once only one is left, ask for its latched plan again."""
        node, topic = self._node, self._subscription.topic_name
        had_several = bool(self.problem)
        if (count := node.count_publishers(topic) - self._killed) > 1:
            self.problem = f"{count} planners publish on {topic}, so their plans are ignored"
            if not had_several:
                node.get_logger().error(f"{self.problem}: stop all but one")
        elif had_several:
            self.problem = ""
            node.destroy_subscription(self._subscription)
            self._subscription = node.create_subscription(String, _TOPIC, self._on_message, LATCHED)

    def _on_liveliness(self, change: Any) -> None:
        self._killed = change.not_alive_count
        self.check()

    def _on_message(self, message: String) -> None:
        if not self.problem:
            self.check()
        if not self.problem:
            self._on_plan(message.data)

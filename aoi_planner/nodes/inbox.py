"""Subscribes to a topic whose messages are fetched now and then, without waking the executor.

Waking up is most of what a message costs in Python, and ten drones send 200 positions a second. The
queue of the subscription has a fixed depth, so what is not fetched in time is dropped.
"""

from collections.abc import Iterator
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node


class _NeverRun(ReentrantCallbackGroup):
    """The executor waits for nothing in this group."""

    def can_execute(self, _: object) -> bool:
        return False


class Inbox:
    """Holds one subscription."""

    def __init__(self, node: Node, message_type: Any, topic: str, qos: Any) -> None:
        self._node, self._type, self._depth = node, message_type, qos.depth
        self._subscription = node.create_subscription(
            message_type, topic, lambda _: None, qos, callback_group=_NeverRun()
        )

    def take(self) -> Iterator[Any]:
        """Yield the messages that wait, oldest first."""
        handle = self._subscription.handle
        for _ in range(self._depth):
            with handle:
                taken = handle.take_message(self._type, False)
            if taken is None:
                return
            yield taken[0]

    def close(self) -> None:
        self._node.destroy_subscription(self._subscription)

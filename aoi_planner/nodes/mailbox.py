"""Lets worker threads have functions called in the thread of the node's executor.

A worker puts its call into a queue and wakes the executor with a guard condition. The node's state
is then touched by one thread only, and needs no locks.
"""

from collections.abc import Callable
from functools import partial
from queue import SimpleQueue
from typing import ParamSpec

from rclpy.node import Node

from aoi_planner.nodes.clocks import steady_timer

Arguments = ParamSpec("Arguments")

# The queue is also emptied this often, so that no call depends on a single trigger reaching the
# executor.
_SWEEP_S = 0.5


class Mailbox:
    """Queues calls from any thread, and runs them in the node's executor."""

    def __init__(self, node: Node) -> None:
        self._calls: SimpleQueue[Callable[[], object]] = SimpleQueue()
        self._guard = node.create_guard_condition(self.deliver)
        steady_timer(node, _SWEEP_S, self.deliver)

    def forward(self, function: Callable[Arguments, object]) -> Callable[Arguments, None]:
        """Return a wrapper that any thread may call. The calls run in the executor, in order."""

        def post(*args: Arguments.args, **kwargs: Arguments.kwargs) -> None:
            self._calls.put(partial(function, *args, **kwargs))
            self._guard.trigger()

        return post

    def deliver(self) -> None:
        """Run the calls that wait. Only the executor's thread may call it."""
        while not self._calls.empty():
            self._calls.get()()

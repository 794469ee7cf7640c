"""Hearing a topic's publishers whatever their quality of service.

No single subscription can: a reliable one does not match best-effort publishers, a best-effort
one drops bursts, and only a transient-local one gets what was latched before we started.
"""

import time
from collections.abc import Callable, Hashable, Iterable
from enum import IntEnum
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message

from aoi_planner.nodes.qos import EVENTS, SubscriptionEventCallbacks

_COPY_WINDOW_S = 2.0


class Kind(IntEnum):
    """A subscription of each kind also matches the publishers of all higher kinds."""

    BEST_EFFORT = 0
    RELIABLE = 1
    LATCHED = 2


_PROFILES = {
    Kind.BEST_EFFORT: QoSProfile(depth=EVENTS.depth, reliability=ReliabilityPolicy.BEST_EFFORT),
    Kind.RELIABLE: EVENTS,
    Kind.LATCHED: QoSProfile(depth=EVENTS.depth, durability=DurabilityPolicy.TRANSIENT_LOCAL),
}


class AnyPublisher:
    """One subscription for each kind of publisher seen.

    A message can so arrive more than once, and the callback has to allow for that. A copy is
    dropped if a more complete subscription has brought it already, so the newest is always last.
    """

    def __init__(
        self,
        node: Node,
        message_type: Any,
        topic: str,
        callback: Callable[[Any], None],
        identity: Callable[[Any], Hashable],
        from_the_start: Iterable[Kind] = (),
    ) -> None:
        self._node = node
        self._type = message_type
        self._topic = topic
        self._callback = callback
        self._identity = identity
        self._subscriptions: dict[Kind, Any] = {}
        self._seen: dict[Hashable, tuple[Kind, float]] = {}
        for kind in from_the_start:
            self._subscribe(kind)

    def discover(self) -> None:
        """Bring the subscriptions in line with the topic's publishers. Call this regularly."""
        publishers = self._node.get_publishers_info_by_topic(self._topic)
        kinds = {_kind(info.qos_profile) for info in publishers}
        for kind in kinds:
            self._subscribe(kind)
        # Every publisher that is not latched warns of a latched subscription. So that one goes
        # with the last latched publisher, and a reliable one takes its place.
        if Kind.LATCHED in self._subscriptions and Kind.LATCHED not in kinds:
            self._subscribe(Kind.RELIABLE)
            self.read()
            self._node.destroy_subscription(self._subscriptions.pop(Kind.LATCHED))
        oldest_s = time.monotonic() - _COPY_WINDOW_S
        self._seen = {key: seen for key, seen in self._seen.items() if seen[1] > oldest_s}

    def read(self) -> None:
        """Handle the messages that are waiting, as an executor would if it spun the node."""
        for kind, subscription in self._subscriptions.items():
            # rclpy has no other way to take a message. Its own executor makes this same call.
            # `True` asks for raw bytes, which is quicker when nothing is waiting.
            with subscription.handle:
                for _ in range(EVENTS.depth):
                    taken = subscription.handle.take_message(self._type, True)
                    if taken is None:
                        break
                    self._on_message(kind, deserialize_message(taken[0], self._type))

    def _subscribe(self, kind: Kind) -> None:
        if kind in self._subscriptions:
            return
        self._subscriptions[kind] = self._node.create_subscription(
            self._type,
            self._topic,
            partial(self._on_message, kind),
            _PROFILES[kind],
            # The default warns of each publisher that one of the subscriptions cannot match.
            event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
        )
        # `read` begins with the subscription that loses least, so that it can drop the copies
        # that the others bring.
        self._subscriptions = dict(sorted(self._subscriptions.items(), reverse=True))

    def _on_message(self, kind: Kind, message: Any) -> None:
        key = self._identity(message)
        if key not in self._seen or self._seen[key][0] <= kind:
            self._seen[key] = (kind, time.monotonic())
            self._callback(message)


def _kind(profile: QoSProfile) -> Kind:
    if profile.reliability != ReliabilityPolicy.RELIABLE:
        return Kind.BEST_EFFORT
    return Kind.LATCHED if profile.durability == DurabilityPolicy.TRANSIENT_LOCAL else Kind.RELIABLE

"""Subscribes to a topic so that publishers of any quality of service are heard.

No single subscription can do that: a reliable one does not match best-effort publishers, a
best-effort one drops bursts, and only a transient-local one gets what was latched before we
started. So there is one subscription for each kind of publisher.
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

_COPY_WINDOW_S = 2.0  # A message is remembered for at least this long, to recognise its copies.


class QosKind(IntEnum):
    """Ranks the qualities of service. A subscription also matches publishers of higher kinds."""

    BEST_EFFORT = 0
    RELIABLE = 1
    LATCHED = 2


_PROFILES = {
    QosKind.BEST_EFFORT: QoSProfile(depth=EVENTS.depth, reliability=ReliabilityPolicy.BEST_EFFORT),
    QosKind.RELIABLE: EVENTS,
    QosKind.LATCHED: QoSProfile(depth=EVENTS.depth, durability=DurabilityPolicy.TRANSIENT_LOCAL),
}


class AnyQosSubscription:
    """Listens to one topic, with one subscription for each kind of publisher seen on it.

    A message can therefore arrive more than once, and the callback has to allow for that. A copy is
    dropped if a subscription of a higher kind has brought it already, so the newest message is
    always last. `identity` returns a key that the copies of a message share. The kinds in
    `from_the_start` are subscribed at once, before any publisher is seen.

    `on_each` is for a listener that must not get copies, but can do with a loss. It is given what
    the subscription of the lowest kind brings, which matches every publisher.
    """

    def __init__(
        self,
        node: Node,
        message_type: Any,
        topic: str,
        callback: Callable[[Any], None],
        identity: Callable[[Any], Hashable],
        from_the_start: Iterable[QosKind] = (),
        on_each: Callable[[Any], None] = lambda _: None,
    ) -> None:
        self._node = node
        self._type = message_type
        self._topic = topic
        self._callback = callback
        self._identity = identity
        self._on_each = on_each
        self._subscriptions: dict[QosKind, Any] = {}
        self._seen: dict[Hashable, tuple[QosKind, float]] = {}
        for kind in from_the_start:
            self._subscribe(kind)

    def discover(self) -> None:
        """Bring the subscriptions in line with the topic's publishers. Call this regularly."""
        publishers = self._node.get_publishers_info_by_topic(self._topic)
        kinds = {_kind(info.qos_profile) for info in publishers}
        for kind in kinds:
            self._subscribe(kind)
        # Every publisher that is not latched warns of a latched subscription. So that subscription
        # is removed once the last latched publisher has gone, and a reliable one takes its place.
        if QosKind.LATCHED in self._subscriptions and QosKind.LATCHED not in kinds:
            self._subscribe(QosKind.RELIABLE)
            self.read()
            self._node.destroy_subscription(self._subscriptions.pop(QosKind.LATCHED))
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

    def _subscribe(self, kind: QosKind) -> None:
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

    def _on_message(self, kind: QosKind, message: Any) -> None:
        if kind == min(self._subscriptions):
            self._on_each(message)
        key = self._identity(message)
        if key not in self._seen or self._seen[key][0] <= kind:
            self._seen[key] = (kind, time.monotonic())
            self._callback(message)


def _kind(profile: QoSProfile) -> QosKind:
    if profile.reliability != ReliabilityPolicy.RELIABLE:
        return QosKind.BEST_EFFORT
    return (
        QosKind.LATCHED
        if profile.durability == DurabilityPolicy.TRANSIENT_LOCAL
        else QosKind.RELIABLE
    )

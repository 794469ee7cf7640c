"""Hears what one vehicle has done, and passes that to the patrol's log.

Our own bridge sends numbered events, which are answered with receipts. It also publishes each visit
and miss as a header, for other subscribers, and those must not be counted again. But a bridge of
the user's own, or a recording, may have only the headers. They then count, by their stamps.
"""

import math
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import Header, String

from aoi_planner.core.errors import InputError
from aoi_planner.model.ages import Visit
from aoi_planner.model.vehicle_events import Miss, dump_receipt, parse_batch
from aoi_planner.nodes.inbox import Inbox
from aoi_planner.nodes.planner.history_store import HistoryStore
from aoi_planner.nodes.qos import EVENTS, LATEST
from aoi_planner.nodes.stamps import seconds

_MATCH_S = 3.0  # A header and an event that come within this time of each other are one exchange.
_REMEMBERED = 1000
_LATEST_FIX = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


class _Heard(NamedTuple):
    exchange: Visit | Miss
    heard_s: float

    def is_the_same_as(self, other: "_Heard") -> bool:
        first, second = self.exchange, other.exchange
        is_alike = type(first) is type(second) and first.stop_id == second.stop_id
        return is_alike and abs(self.heard_s - other.heard_s) < _MATCH_S


class VisitTopics:
    """Subscribes to one bridge. `prefix` is its namespace in a fleet, with a slash."""

    def __init__(
        self,
        node: Node,
        vehicle: str,
        prefix: str,
        history: HistoryStore,
        on_news: Callable[[], None],
    ) -> None:
        """`on_news` is called after each message that may have changed the ages."""
        self._node, self._vehicle, self._on_news = node, vehicle, on_news
        self._history, self._log = history, history.log
        self._batch_s = -math.inf
        self._counted: deque[_Heard] = deque(maxlen=_REMEMBERED)
        self._unmatched: deque[_Heard] = deque(maxlen=_REMEMBERED)
        """The latest headers. One counts if no event for the same exchange comes with it."""
        self._receipts = node.create_publisher(String, f"{prefix}vehicle/receipt", LATEST)
        events = node.create_subscription(String, f"{prefix}vehicle/events", self._on_batch, LATEST)
        self._events_topic = events.topic_name
        for kind, topic in ((Visit, f"{prefix}vehicle/visit"), (Miss, f"{prefix}vehicle/miss")):
            on_header = partial(self._on_header, kind, node.resolve_topic_name(topic))
            node.create_subscription(Header, topic, on_header, EVENTS)
        self._fixes = Inbox(node, NavSatFix, f"{prefix}vehicle/fix", _LATEST_FIX)

    def tick(self) -> None:
        """Read the latest stamp, and count the headers that no event has matched."""
        self._read_the_latest_fix()
        now_s = time.monotonic()
        while self._unmatched and now_s >= self._unmatched[0].heard_s + _MATCH_S:
            header = self._unmatched.popleft()
            if not any(map(header.is_the_same_as, self._counted)):
                self._log.on_unstamped(self._vehicle, header.exchange, now_s - header.heard_s)
                self._on_news()

    @property
    def _bridges(self) -> int:
        """How many publishers of events there are."""
        return int(self._node.count_publishers(self._events_topic))

    def _on_batch(self, message: String) -> None:
        try:
            batch = parse_batch(message.data)
        except InputError as error:
            text = f"ignoring a message on {self._events_topic}: {error}"
            self._node.get_logger().warning(text, throttle_duration_sec=60.0)
            return
        self._batch_s = time.monotonic()
        self._counted.extend(
            _Heard(event, self._batch_s)
            for event in batch.events
            if isinstance(event, Visit | Miss)
        )
        self._log.on_batch(self._vehicle, batch)
        if any(held.has_events for held in batch.held):
            receipt = self._log.receipt(self._vehicle, batch, self._history.stored)
            self._receipts.publish(String(data=dump_receipt(receipt)))
        self._on_news()

    def _on_header(self, kind: type[Visit] | type[Miss], topic: str, header: Header) -> None:
        exchange, bridges = kind(seconds(header.stamp), header.frame_id), self._bridges
        if not bridges and time.monotonic() > self._batch_s + _MATCH_S:
            self._read_the_latest_fix()
            self._log.on_stamped(self._vehicle, exchange)
            self._on_news()
        elif self._node.count_publishers(topic) > bridges:
            self._unmatched.append(_Heard(exchange, time.monotonic()))

    def _read_the_latest_fix(self) -> None:
        """Take the vehicle's time from its position, if its bridge sends no events."""
        for fix in self._fixes.take():
            if time.monotonic() > self._batch_s + _MATCH_S and not self._bridges:
                self._log.on_stamp(self._vehicle, seconds(fix.header.stamp))

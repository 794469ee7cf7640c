"""The topics on which users report their devices."""

import re
from collections.abc import Callable, Hashable
from functools import partial

from rclpy.node import Node
from sensor_msgs.msg import NavSatFix, NavSatStatus
from std_msgs.msg import String

from aoi_planner.nodes.any_publisher import AnyPublisher, Kind
from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.geodesy import Position

_DISCOVERY_S = 0.25
_FIX_TYPE = "sensor_msgs/msg/NavSatFix"
# Subscribed before any publisher shows, so that its first burst is not missed.
_STANDING = (Kind.RELIABLE, Kind.BEST_EFFORT)


class DeviceTopics:
    def __init__(
        self,
        node: Node,
        on_fix: Callable[[str, Position], None],
        on_bad_fix: Callable[[str, str], None],
        on_remove: Callable[[str], None],
    ) -> None:
        self._node = node
        self._on_fix = on_fix
        self._on_bad_fix = on_bad_fix
        self._pattern = re.compile(re.escape(node.resolve_topic_name("devices")) + "/([^/]+)/fix")
        self._topics = {
            "devices/fix": AnyPublisher(
                node, NavSatFix, "devices/fix", partial(self._take, None), _identity, _STANDING
            ),
            "devices/remove": AnyPublisher(
                node,
                String,
                "devices/remove",
                lambda message: on_remove(message.data),
                lambda message: message.data,
                _STANDING,
            ),
        }
        self._shared_topic = node.resolve_topic_name("devices/fix")
        node.create_timer(_DISCOVERY_S, self._discover)

    def _discover(self) -> None:
        for topic, types in self._node.get_topic_names_and_types():
            found = self._pattern.fullmatch(topic)
            known = topic == self._shared_topic or topic in self._topics
            if found and not known and types != [_FIX_TYPE]:
                self._on_bad_fix(
                    found[1], f"{topic} is of type {', '.join(types)}, not {_FIX_TYPE}"
                )
            elif found and not known:
                take = partial(self._take, found[1])
                self._topics[topic] = AnyPublisher(self._node, NavSatFix, topic, take, _identity)
        for listener in self._topics.values():
            listener.discover()

    def _take(self, topic_id: str | None, fix: NavSatFix) -> None:
        name = topic_id or fix.header.frame_id
        try:
            # Any other status counts: left unset, it is FIX on Humble but UNKNOWN since Jazzy.
            if fix.status.status == NavSatStatus.STATUS_NO_FIX:
                raise InputError("the receiver has no fix")
            position = Position(fix.latitude, fix.longitude)
        except InputError as error:
            self._on_bad_fix(name, str(error))
        else:
            self._on_fix(name, position)


def _identity(fix: NavSatFix) -> Hashable:
    stamp = fix.header.stamp
    return fix.header.frame_id, stamp.sec, stamp.nanosec, fix.latitude, fix.longitude

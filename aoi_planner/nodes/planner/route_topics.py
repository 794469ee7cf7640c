"""Publishes a plan on the latched `route/` topics."""

import math
from typing import Any

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.node import Node
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import Float64, String
from visualization_msgs.msg import MarkerArray

from aoi_planner.core.optional import optional_module
from aoi_planner.formats.documents.plan_document import dump_plan
from aoi_planner.model.plan import Plan
from aoi_planner.model.stop import Stop
from aoi_planner.nodes.clocks import ros_time_s
from aoi_planner.nodes.fixes import fix_message
from aoi_planner.nodes.planner.markers import markers, point
from aoi_planner.nodes.qos import LATCHED, LEASED
from aoi_planner.nodes.stamps import MAP_FRAME, header


class RouteTopics:
    """Holds the `route/` publishers. In a fleet, `prefix` puts them in a vehicle's namespace."""

    def __init__(self, node: Node, prefix: str = "") -> None:
        def latched(message_type: Any, name: str) -> Any:
            return node.create_publisher(message_type, f"{prefix}route/{name}", LATCHED)

        self._node = node
        self._plan = node.create_publisher(String, f"{prefix}route/plan", LEASED)
        self._origin = latched(NavSatFix, "origin")
        self._path = latched(Path, "path")
        self._markers = latched(MarkerArray, "markers")
        self._mai = latched(Float64, "mai")
        # Every ROS distribution has geographic_msgs, but the rclpy wheels come without it.
        self._geographic_msgs = optional_module("geographic_msgs.msg")
        self._geo_path = self._geographic_msgs and latched(self._geographic_msgs.GeoPath, "geopath")

    @property
    def contested(self) -> str | None:
        """The name of the plan's topic if someone else publishes on it too, or else None."""
        topic: str = self._plan.topic_name
        return topic if self._node.count_publishers(topic) > 1 else None

    def publish(self, plan: Plan) -> None:
        """Publish the plan's document, MAI, origin, markers and the path of its first route."""
        now_s = ros_time_s(self._node)
        self._plan.publish(String(data=dump_plan(plan)))
        self._mai.publish(Float64(data=float(plan.mai_s)))
        self._origin.publish(fix_message(plan.server, now_s, MAP_FRAME))
        self._path.publish(_path(plan, now_s))
        if self._geo_path:
            self._geo_path.publish(_geo_path(self._geographic_msgs, plan, now_s))
        self._markers.publish(markers(plan, header(now_s, MAP_FRAME)))


def _arrivals(plan: Plan, now_s: float) -> list[tuple[Stop, float]]:
    """Return one closed cycle of the first route, timed as if it began now."""
    route = plan.routes[0]
    arrivals = [(stop, now_s + stop.arrival_s) for stop in route.stops]
    return [*arrivals, (route.stops[0], now_s + route.cycle_s)]


def _path(plan: Plan, now_s: float) -> Path:
    path = Path(header=header(now_s, MAP_FRAME))
    for stop, arrival_s in _arrivals(plan, now_s):
        pose = PoseStamped(header=header(arrival_s, MAP_FRAME))
        pose.pose.position = point(plan, stop.position, plan.altitude_of(plan.routes[0], stop))
        path.poses.append(pose)
    return path


def _geo_path(geographic_msgs: Any, plan: Plan, now_s: float) -> Any:
    path = geographic_msgs.GeoPath(header=header(now_s, "wgs84"))
    for stop, arrival_s in _arrivals(plan, now_s):
        pose = geographic_msgs.GeoPoseStamped(header=header(arrival_s, stop.id))
        pose.pose.position = geographic_msgs.GeoPoint(
            latitude=float(stop.position.lat),
            longitude=float(stop.position.lon),
            altitude=math.nan,  # ROS means height above the ellipsoid, which a plan does not know.
        )
        path.poses.append(pose)
    return path

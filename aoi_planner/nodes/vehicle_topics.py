"""Where the drone is and what it has visited, stamped with the vehicle's clock."""

import math
import time

from geometry_msgs.msg import Point, PoseStamped, Quaternion
from rclpy.node import Node
from sensor_msgs.msg import NavSatFix, NavSatStatus
from std_msgs.msg import Header

from aoi_planner.mavlink.reports import Visit
from aoi_planner.mavlink.telemetry import Fix
from aoi_planner.nodes.qos import EVENTS, STREAM
from aoi_planner.nodes.stamps import MAP_FRAME, header
from aoi_planner.patrol.geodesy import Position


class VehicleTopics:
    def __init__(self, node: Node) -> None:
        self._fix = node.create_publisher(NavSatFix, "vehicle/fix", STREAM)
        self._pose = node.create_publisher(PoseStamped, "vehicle/pose", STREAM)
        self._visit = node.create_publisher(Header, "vehicle/visit", EVENTS)
        self._epoch_s = time.time() - time.monotonic()
        self._published: Fix | None = None

    def publish_visit(self, visit: Visit) -> None:
        self._visit.publish(header(self._epoch_s + visit.time_s, visit.stop_id))

    def publish_fix(self, fix: Fix | None, origin: Position | None) -> None:
        """A position is published once: silence means that there is no newer one."""
        if fix is None or fix is self._published:
            return
        self._published = fix
        time_s = self._epoch_s + fix.time_s
        message = NavSatFix(
            header=header(time_s, "base_link"),
            status=NavSatStatus(status=NavSatStatus.STATUS_FIX),
            latitude=fix.position.lat,
            longitude=fix.position.lon,
            altitude=math.nan,  # ROS means height above the ellipsoid, which PX4 does not send.
        )
        self._fix.publish(message)
        if origin:
            east_m, north_m = origin.east_north_m(fix.position)
            yaw = math.radians(90 - (fix.heading_deg or 0.0))
            pose = PoseStamped(header=header(time_s, MAP_FRAME))
            pose.pose.position = Point(x=east_m, y=north_m, z=fix.height_m)
            pose.pose.orientation = Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2))
            self._pose.publish(pose)

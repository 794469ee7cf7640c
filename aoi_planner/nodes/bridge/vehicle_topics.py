"""Publishes where the vehicle is, how its battery stands, and what it has visited.

Stamps follow `/clock` when `use_sim_time` is set and there is one. Otherwise they follow the
vehicle's clock, so that ages read true at any speed-up of a simulation.
"""

import math
import time

from geometry_msgs.msg import Point, PoseStamped, Quaternion, TransformStamped, Vector3
from rclpy.node import Node
from sensor_msgs.msg import BatteryState, NavSatFix
from std_msgs.msg import Header

from aoi_planner.core.geodesy import Position
from aoi_planner.core.optional import optional_module
from aoi_planner.core.steady_time import steady_s
from aoi_planner.flight.battery_gauge import BatteryReport
from aoi_planner.mavlink.telemetry import Fix
from aoi_planner.model.ages import Visit
from aoi_planner.nodes.clocks import ros_time_s, simulated_time_s
from aoi_planner.nodes.fixes import fix_message
from aoi_planner.nodes.qos import EVENTS, STREAM
from aoi_planner.nodes.stamps import MAP_FRAME, header, vehicle_frame


class VehicleTopics:
    """Publishes the vehicle's fix, pose, battery and visits, and its TF frame."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._fix = node.create_publisher(NavSatFix, "vehicle/fix", STREAM)
        self._pose = node.create_publisher(PoseStamped, "vehicle/pose", STREAM)
        self._visit = node.create_publisher(Header, "vehicle/visit", EVENTS)
        self._miss = node.create_publisher(Header, "vehicle/miss", EVENTS)
        self._begin = node.create_publisher(Header, "exchange/begin", EVENTS)
        self._battery = node.create_publisher(BatteryState, "vehicle/battery", STREAM)
        self._published_battery: BatteryReport | None = None
        # Every ROS distribution has tf2_msgs, but the rclpy wheels come without it.
        self._tf2_msgs = optional_module("tf2_msgs.msg")
        self._tf = self._tf2_msgs and node.create_publisher(self._tf2_msgs.TFMessage, "/tf", 100)
        self._epoch_s = time.time() - steady_s()
        """The offset that is added to a time on the vehicle's clock to make a stamp."""
        self._visit_stamp_s = 0.0
        self._published: Fix | None = None

    def publish_visit(self, visit: Visit) -> None:
        """Publish a visit as a header whose `frame_id` is the id of the stop."""
        stamp_s = self._epoch_s + visit.time_s
        if (now_s := simulated_time_s(self._node)) is not None:
            # The two clocks jitter against each other, and visits must stay in their order.
            stamp_s = min(now_s, max(stamp_s, self._visit_stamp_s))
            self._visit_stamp_s = stamp_s
        self._visit.publish(header(stamp_s, visit.stop_id))

    def publish_begin(self, begin: Visit) -> None:
        """Tell the payload that a device or the server is in range."""
        self._begin.publish(header(self._epoch_s + begin.time_s, begin.stop_id))

    def publish_miss(self, miss: Visit) -> None:
        """Publish that an exchange has ended without success."""
        self._miss.publish(header(self._epoch_s + miss.time_s, miss.stop_id))

    def publish_fix(self, fix: Fix | None, origin: Position | None) -> None:
        """Publish the position, and also the pose if the `origin` of the map frame is known.

        Each position is published only once, so silence means that there is no newer one.
        """
        if fix is None or fix is self._published:
            return
        self._published = fix
        if (now_s := simulated_time_s(self._node)) is not None:
            self._epoch_s = now_s - fix.time_s
        time_s = self._epoch_s + fix.time_s
        self._fix.publish(fix_message(fix.position, time_s, "base_link"))
        if origin:
            east_m, north_m = origin.east_north_m(fix.position)
            # A heading runs clockwise from north, and ROS's yaw anticlockwise from east.
            yaw = math.radians(90 - (fix.heading_deg or 0.0))
            pose = PoseStamped(header=header(time_s, MAP_FRAME))
            pose.pose.position = Point(x=east_m, y=north_m, z=fix.height_m)
            pose.pose.orientation = Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2))
            self._pose.publish(pose)
            self._publish_transform(pose)

    def publish_battery(self, report: BatteryReport | None) -> None:
        """Publish a battery's report once. `location` is its id, and what is unknown is NaN."""
        if report is None or report is self._published_battery:
            return
        self._published_battery = report
        message = BatteryState(
            header=header(self._epoch_s + report.time_s, vehicle_frame(self._node.get_namespace())),
            percentage=report.level_pct / 100,
            voltage=report.voltage_v,
            current=-report.current_a,  # ROS counts a discharge as negative.
            present=True,
            location=str(report.id),
        )
        message.temperature = message.charge = math.nan
        message.capacity = message.design_capacity = math.nan
        self._battery.publish(message)

    def _publish_transform(self, pose: PoseStamped) -> None:
        """Publish the pose on `/tf`, if `tf2_msgs` is installed.

        The stamp is ROS time at any speed-up, because listeners look transforms up by that time.
        """
        if not self._tf:
            return
        place = pose.pose.position
        message = TransformStamped(
            header=header(ros_time_s(self._node), MAP_FRAME),
            child_frame_id=vehicle_frame(self._node.get_namespace()),
        )
        message.transform.translation = Vector3(x=place.x, y=place.y, z=place.z)
        message.transform.rotation = pose.pose.orientation
        self._tf.publish(self._tf2_msgs.TFMessage(transforms=[message]))

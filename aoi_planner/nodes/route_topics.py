"""The latched topics that show a plan."""

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.node import Node
from std_msgs.msg import Float64, String
from visualization_msgs.msg import MarkerArray

from aoi_planner.formats.plan_document import dump_plan
from aoi_planner.nodes.markers import markers, point
from aoi_planner.nodes.qos import LATCHED
from aoi_planner.nodes.stamps import MAP_FRAME, header
from aoi_planner.patrol.plan import Plan


class RouteTopics:
    def __init__(self, node: Node, prefix: str = "") -> None:
        self._node = node
        self._plan = node.create_publisher(String, f"{prefix}route/plan", LATCHED)
        self._path = node.create_publisher(Path, f"{prefix}route/path", LATCHED)
        self._markers = node.create_publisher(MarkerArray, f"{prefix}route/markers", LATCHED)
        self._mai = node.create_publisher(Float64, f"{prefix}route/mai", LATCHED)

    def publish(self, plan: Plan) -> None:
        now_s = self._node.get_clock().now().nanoseconds / 1e9
        self._plan.publish(String(data=dump_plan(plan)))
        self._mai.publish(Float64(data=float(plan.mai_s)))
        self._path.publish(_path(plan, now_s))
        self._markers.publish(markers(plan, header(now_s, MAP_FRAME)))


def _path(plan: Plan, now_s: float) -> Path:
    """One closed cycle of the first route, stamped as if it began now."""
    route = plan.routes[0]
    path, height_m = Path(header=header(now_s, MAP_FRAME)), plan.flight_of(route).altitude_m
    arrivals = [*((stop, stop.arrival_s) for stop in route.stops), (route.stops[0], route.cycle_s)]
    for stop, arrival_s in arrivals:
        pose = PoseStamped(header=header(now_s + arrival_s, MAP_FRAME))
        pose.pose.position = point(plan, stop.position, height_m)
        path.poses.append(pose)
    return path

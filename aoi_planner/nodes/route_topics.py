"""The latched topics that show a plan."""

from geometry_msgs.msg import Point, PoseStamped, Vector3
from nav_msgs.msg import Path
from rclpy.node import Node
from std_msgs.msg import ColorRGBA, Float64, Header, String
from visualization_msgs.msg import Marker, MarkerArray

from aoi_planner.formats.plan_document import dump_plan
from aoi_planner.nodes.qos import LATCHED
from aoi_planner.nodes.stamps import MAP_FRAME, header
from aoi_planner.patrol.plan import Plan, Stop

_BLUE = ColorRGBA(r=0.2, g=0.6, b=1.0, a=1.0)
_GREEN = ColorRGBA(r=0.3, g=0.8, b=0.4, a=1.0)
_ORANGE = ColorRGBA(r=1.0, g=0.6, b=0.1, a=1.0)
_WHITE = ColorRGBA(r=1.0, g=1.0, b=1.0, a=1.0)


class RouteTopics:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._plan = node.create_publisher(String, "route/plan", LATCHED)
        self._path = node.create_publisher(Path, "route/path", LATCHED)
        self._markers = node.create_publisher(MarkerArray, "route/markers", LATCHED)
        self._mai = node.create_publisher(Float64, "route/mai", LATCHED)

    def publish(self, plan: Plan) -> None:
        now_s = self._node.get_clock().now().nanoseconds / 1e9
        self._plan.publish(String(data=dump_plan(plan)))
        self._mai.publish(Float64(data=plan.mai_s))
        path = _path(plan, now_s)
        self._path.publish(path)
        self._markers.publish(_markers(plan, path))


def _point(plan: Plan, stop: Stop, height_m: float) -> Point:
    east_m, north_m = plan.server.east_north_m(stop.position)
    return Point(x=east_m, y=north_m, z=height_m)


def _path(plan: Plan, now_s: float) -> Path:
    """One closed cycle, stamped as if it began now."""
    route = plan.routes[0]
    path = Path(header=header(now_s, MAP_FRAME))
    arrivals = [*((stop, stop.arrival_s) for stop in route.stops), (route.stops[0], route.cycle_s)]
    for stop, arrival_s in arrivals:
        pose = PoseStamped(header=header(now_s + arrival_s, MAP_FRAME))
        pose.pose.position = _point(plan, stop, plan.flight.altitude_m)
        path.poses.append(pose)
    return path


def _markers(plan: Plan, path: Path) -> MarkerArray:
    points = [pose.pose.position for pose in path.poses]
    size_m = max(2.0, max(max(abs(point.x), abs(point.y)) for point in points) / 30)
    route = _marker(path.header, "route", Marker.LINE_STRIP, size_m / 4, _BLUE)
    route.points = points
    server = _marker(path.header, "server", Marker.CUBE, size_m * 1.5, _ORANGE)
    devices = _marker(path.header, "devices", Marker.SPHERE_LIST, size_m, _GREEN)
    devices.points = [_point(plan, stop, 0.0) for stop in plan.devices]
    markers = [Marker(header=path.header, action=Marker.DELETEALL), route, server, devices]
    for number, stop in enumerate(plan.devices, start=1):
        label = _marker(path.header, "labels", Marker.TEXT_VIEW_FACING, size_m * 1.2, _WHITE)
        label.id, label.text = number, f"{number}:{stop.id}"
        label.pose.position = _point(plan, stop, size_m)
        label.pose.position.y += 1.5 * size_m
        markers.append(label)
    return MarkerArray(markers=markers)


def _marker(stamped: Header, name: str, shape: int, size_m: float, colour: ColorRGBA) -> Marker:
    scale = Vector3(x=size_m, y=size_m, z=size_m)
    return Marker(header=stamped, ns=name, type=shape, scale=scale, color=colour)

import pytest

pytest.importorskip("rclpy", reason="needs a sourced ROS 2, or the 'ros' extra")

from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Path
from std_msgs.msg import Float64, Header
from visualization_msgs.msg import MarkerArray

from aoi_planner.nodes.stamps import seconds
from support.ros_user import LATCHED
from support.sites import SQUARE, write_site


@pytest.fixture
def plan(processes, user, tmp_path):
    site = write_site(tmp_path / "site.csv")
    processes.node("aoi_planner_node", user.namespace, devices_file=site, algorithm="tsp")
    return user.await_devices(*SQUARE)


def test_a_late_subscriber_gets_every_route_topic(plan, user):
    paths = user.listen(Path, "route/path", LATCHED)
    markers = user.listen(MarkerArray, "route/markers", LATCHED)
    mais = user.listen(Float64, "route/mai", LATCHED)
    user.until(lambda: paths and markers and mais, "the latched topics")

    assert mais[0].data == plan["mai_s"]
    path, route = paths[0], plan["routes"][0]
    points = [pose.pose.position for pose in path.poses]
    assert path.header.frame_id == "map"
    corners = [(0, 0), *SQUARE.values(), (0, 0)]
    assert [(round(p.x, 1), round(p.y, 1), p.z) for p in points] == [(*c, 30) for c in corners]
    arrivals = [seconds(pose.header.stamp) - seconds(path.header.stamp) for pose in path.poses]
    expected = [*(stop["arrival_s"] for stop in route["stops"]), route["cycle_s"]]
    assert arrivals == pytest.approx(expected, abs=1e-3)
    assert [marker.text for marker in markers[0].markers if marker.text] == ["1:a", "2:b", "3:c"]


def test_ages_come_from_the_stamps_of_the_visits(plan, user):
    ages = user.listen(DiagnosticArray, "age/devices")
    visits = user.publisher(Header, "vehicle/visit")
    for lap_s in (0, 1000):
        for name, time_s in (("a", 100), ("b", 300), ("c", 600), ("server", 1000)):
            visits.publish(Header(frame_id=name, stamp=Time(sec=lap_s + time_s)))
    assert user.until(lambda: user.got["age/max"], "age/max")[0].data == 1900
    user.until(lambda: ages and "peak_age_s" in str(ages[-1]), "age/devices")
    peaks = {status.name: status.values[0].value for status in ages[-1].status}
    assert peaks == {"a": "1900.00", "b": "1700.00", "c": "1400.00"}

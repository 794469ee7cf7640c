"""The nodes with `use_sim_time`: timers run without a clock, and stamps follow one."""

import time

import pytest

pytest.importorskip("rclpy", reason="needs a sourced ROS 2, or the 'ros' extra")

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import NavSatFix

from aoi_planner.nodes.stamps import header, seconds
from support.ros_user import LATCHED, fix
from support.sites import SQUARE, write_site

SPEEDUP = 20


@pytest.fixture
def node(processes, user):
    """Starts a node that takes its time from a `clock` topic in the test's own namespace."""

    def start(name, **parameters):
        remap = ["-r", f"/clock:={user.namespace}/clock"]
        return processes.node(name, user.namespace, *remap, use_sim_time=True, **parameters)

    return start


def clock_at(time_s):
    return Clock(clock=header(time_s, "").stamp)


def test_without_a_clock_the_patrol_flies_replans_and_measures(node, processes, user, tmp_path):
    node("aoi_site_publisher", devices_file=write_site(tmp_path / "site.csv"))
    node("aoi_planner_node", devices_file=write_site(tmp_path / "server.csv", {}))
    node("aoi_mavlink_bridge", connection=processes.sim(), auto_start=True)
    fixes = user.listen(NavSatFix, "vehicle/fix")
    user.await_devices(*SQUARE)
    user.publisher(topic="devices/a/fix", readers=1).publish(fix("", -60, 200))
    user.until(lambda: user.is_planned_at("a", -60, 200), "the move")
    user.await_diagnostic("ages", "MAI: measured")
    user.await_diagnostic("mission", "flying")
    assert fixes
    assert user.got["age/max"][-1].data > user.plans[-1]["mai_s"] / 2


def test_a_recording_that_is_played_twice_with_its_clock_replans(node, user, tmp_path):
    node("aoi_planner_node", devices_file=write_site(tmp_path / "site.csv"))
    paths, clock = user.listen(Path, "route/path", LATCHED), user.publisher(Clock, "clock", 10, 1)
    fixes = user.publisher()
    for time_s, east_m in [(5000, -60), (5030, -120)] * 2:
        message = fix("a", east_m, 200)
        message.header = header(time_s, "a")
        fixes.publish(message)

        def is_replanned(time_s=time_s, east_m=east_m):
            clock.publish(clock_at(time_s))
            return paths and any(abs(p.pose.position.x - east_m) < 1 for p in paths[-1].poses)

        user.until(is_replanned, "the new route")
        assert seconds(paths[-1].header.stamp) == time_s


def test_with_a_clock_every_stamp_follows_it_and_the_ages_are_true(node, processes, user, tmp_path):
    began_s, clock = time.monotonic(), user.publisher(Clock, "clock", 10, readers=0)

    def now_s():
        return 7000 + SPEEDUP * (time.monotonic() - began_s)

    user.create_timer(0.01, lambda: clock.publish(clock_at(now_s())))
    node("aoi_planner_node", devices_file=write_site(tmp_path / "site.csv"))
    node("aoi_mavlink_bridge", connection=processes.sim(speedup=SPEEDUP), auto_start=True)
    stamped = [
        user.listen(NavSatFix, "vehicle/fix"),
        user.listen(PoseStamped, "vehicle/pose"),
        user.listen(DiagnosticArray, "age/devices"),
    ]
    user.await_diagnostic("ages", "MAI: measured")
    for last in (user.got["vehicle/visit"][-1], *(messages[-1].header for messages in stamped)):
        assert 7000 < seconds(last.stamp) <= now_s()
    # A busy machine delays the clock's messages, and with them the stamps of single laps.
    predicted = pytest.approx(user.plans[-1]["mai_s"], rel=0.05)
    user.until(lambda: user.got["age/max"][-1].data == predicted, "the predicted MAI")

"""The installed executables as processes, joined by DDS and UDP."""

import pytest

pytest.importorskip("rclpy", reason="needs a sourced ROS 2, or the 'ros' extra")

from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import BatteryState, NavSatFix
from std_msgs.msg import String

from aoi_planner.core.geodesy import Position
from aoi_planner.formats.documents.plan_document import dump_plan
from support.ros_user import LATCHED, fix
from support.sites import SQUARE, at, plan_for, write_site


def test_a_device_is_moved_by_topic_and_the_vehicle_reaches_it(processes, user, tmp_path):
    fixes, poses = user.listen(NavSatFix, "vehicle/fix"), user.listen(PoseStamped, "vehicle/pose")
    site = write_site(tmp_path / "site.csv")
    nodes = [
        processes.node("aoi_planner_node", user.namespace, devices_file=site, hold_s=8),
        processes.node("aoi_mavlink_bridge", user.namespace, connection=processes.sim()),
    ]
    user.await_state("ready")
    user.spin_for(2)
    assert max(pose.pose.position.z for pose in poses) == 0
    assert user.call("vehicle/start").success
    user.until(lambda: "server" in user.visited, "the first lap")

    user.publisher().publish(fix("b", 300, 320))
    user.until(
        lambda: Position(fixes[-1].latitude, fixes[-1].longitude).distance_m(at(300, 320)) < 3,
        "the vehicle at the new position",
    )
    user.until(
        lambda: any(
            abs(complex(p.pose.position.x - 300, p.pose.position.y - 320)) < 3 for p in poses
        ),
        "the same in the map frame",
    )
    start = len(user.visited)
    user.until(lambda: all(user.visited[start:].count(name) > 2 for name in SQUARE), "steady laps")
    assert user.got["age/max"][-1].data == pytest.approx(user.plans[-1]["mai_s"], rel=0.05)

    for service, state in (("pause", "paused"), ("start", "flying"), ("return_home", "ready")):
        assert user.call(f"vehicle/{service}").success
        user.await_state(state)
    user.until(lambda: poses[-1].pose.position.z == 0, "a pose on the ground")
    for node in nodes:
        assert node.press_ctrl_c() == 0
        assert "Traceback" not in node.output


def test_malformed_plans_leave_the_bridge_flying_its_mission(processes, user):
    processes.node(
        "aoi_mavlink_bridge", user.namespace, connection=processes.sim(), auto_start=True
    )
    plans, good = user.publisher(String, "route/plan", LATCHED), plan_for()
    plans.publish(String(data=dump_plan(good)))
    user.await_state("flying")
    for text in ("", "[]", "[" * 100_000, dump_plan(good).replace('"version": 1', '"version": 7')):
        plans.publish(String(data=text))
    status = user.await_diagnostic("mission", "version 7")
    assert status.message.startswith("flying")
    assert status.values[0].value == good.id
    visits = len(user.visited)
    user.until(lambda: len(user.visited) > visits, "another visit")


def test_without_a_vehicle_the_bridge_says_so(processes, user):
    processes.node("aoi_mavlink_bridge", user.namespace, connection="serial:/no/such/port:57600")
    user.await_state("disconnected")
    user.await_diagnostic("link", "/no/such/port")
    assert not user.call("vehicle/start").success


def test_a_second_planner_is_an_error_and_the_vehicle_keeps_its_mission(processes, user):
    batteries = user.listen(BatteryState, "vehicle/battery")
    bridge = processes.node("aoi_mavlink_bridge", user.namespace, connection=processes.sim())
    plans, high = user.publisher(String, "route/plan", LATCHED), plan_for(altitude_m=70)
    plans.publish(String(data=dump_plan(high)))
    user.await_state("ready")
    check = user.call("vehicle/check")
    assert check.success and "PASS capacity: 8 items" in check.message
    assert user.call("vehicle/start").success
    assert user.await_diagnostic("battery", "outlasts any battery").level == DiagnosticStatus.WARN
    assert (batteries[-1].percentage, batteries[-1].location) == (1.0, "0")

    second = user.publisher(String, "route/plan", LATCHED)
    second.publish(String(data=dump_plan(plan_for())))
    assert user.await_diagnostic("mission", "2 planners").level == DiagnosticStatus.ERROR
    plans.publish(String(data=dump_plan(higher := plan_for(altitude_m=80))))
    user.spin_for(1)
    assert bridge.output.count("holds plan") == 1
    user.destroy_publisher(second)
    user.await_diagnostic("mission", higher.id)
    assert plan_for().id not in bridge.output
    assert "control: ON_GROUND -> FLYING: flying the patrol" in bridge.output


def test_a_planner_that_was_killed_is_not_counted(processes, user, tmp_path, monkeypatch):
    """Here DDS itself remembers the first planner for ten minutes."""
    processes.node("aoi_mavlink_bridge", user.namespace, connection=processes.sim())
    site = write_site(tmp_path / "site.csv")
    (profile := tmp_path / "long_lease.xml").write_text(
        '<profiles><participant profile_name="long" is_default_profile="true"><rtps><builtin>'
        "<discovery_config><leaseDuration><sec>600</sec></leaseDuration></discovery_config>"
        "</builtin></rtps></participant></profiles>"
    )
    with monkeypatch.context() as patch:
        patch.setenv("FASTRTPS_DEFAULT_PROFILES_FILE", str(profile))
        patch.setenv("FASTDDS_DEFAULT_PROFILES_FILE", str(profile))
        first = processes.node("aoi_planner_node", user.namespace, devices_file=site)
    user.await_state("ready")
    user.spin_for(4)  # A lease can only run out for a subscriber that has heard it renewed.
    first.kill()
    first.wait()
    processes.node("aoi_planner_node", user.namespace, devices_file=site, altitude_m=70)
    user.until(lambda: user.plans and user.plans[-1]["altitude_m"] == 70, "the new plan")
    user.await_diagnostic("mission", user.plans[-1]["id"])

"""The stand-in for real devices must never undo what the user has said of one."""

import pytest

pytest.importorskip("rclpy", reason="needs a sourced ROS 2, or the 'ros' extra")

from sensor_msgs.msg import NavSatFix
from std_msgs.msg import String

from support.ros_user import fix
from support.sites import SERVER, SQUARE, write_site


@pytest.fixture
def planner(processes, user, tmp_path):
    processes.node(
        "aoi_site_publisher", user.namespace, devices_file=write_site(tmp_path / "s.csv")
    )
    server = {"server_latitude": SERVER.lat, "server_longitude": SERVER.lon}
    return lambda: processes.node("aoi_planner_node", user.namespace, state_file="", **server)


def test_without_a_planner_it_keeps_reporting_every_device(planner, user):
    fixes = user.listen(NavSatFix, "devices/fix")
    user.until(lambda: len(fixes) >= 3 * len(SQUARE), "three rounds")
    assert {message.header.frame_id for message in fixes} == SQUARE.keys()


def test_the_users_moves_and_removals_stand_also_after_a_restart(planner, user):
    first = planner()
    user.await_devices(*SQUARE)
    shared, own = user.publisher(), user.publisher(topic="devices/b/fix", readers=1)
    shared.publish(fix("a", -70, 200))
    own.publish(fix("", 150, 270))
    user.publisher(String, "devices/remove").publish(String(data="c"))

    def is_as_the_user_said():
        moved = user.is_planned_at("a", -70, 200) and user.is_planned_at("b", 150, 270)
        return moved and "c" not in user.devices

    user.until(is_as_the_user_said, "the user's changes")
    count = len(user.plans)
    user.spin_for(3)
    assert len(user.plans) == count
    assert not user.call("site/move").success

    first.press_ctrl_c()
    user.got["route/plan"].clear()
    planner()
    user.until(is_as_the_user_said, "the same from the new planner")


def test_it_carries_off_only_devices_that_the_user_has_left_alone(planner, user):
    planner()
    user.await_devices(*SQUARE)
    fixes = user.publisher()
    fixes.publish(fix("a", -70, 200))
    fixes.publish(fix("c", 220, 0))
    user.until(lambda: user.is_planned_at("c", 220, 0), "the user's moves")
    assert {user.call("site/move").message.split()[0] for _ in range(5)} == {"b"}
    user.until(lambda: not user.is_planned_at("b", *SQUARE["b"]), "the move")

"""The real planner restarts under a drone in flight: the simulated one, or PX4 with AOI_PX4_DIR."""

import pytest

pytest.importorskip("rclpy", reason="needs a sourced ROS 2, or the 'ros' extra")

from geometry_msgs.msg import PoseStamped

from support.sites import write_site


def test_a_drone_that_was_sent_higher_stays_there_until_someone_asks(
    processes, user, connection, tmp_path
):
    def planner(state_file):
        site = write_site(tmp_path / "site.csv")
        settings = {"devices_file": site, "altitude_m": 10, "state_file": tmp_path / state_file}
        return processes.node("aoi_planner_node", user.namespace, **settings)

    poses, running = user.listen(PoseStamped, "vehicle/pose"), planner("state.json")
    processes.node("aoi_mavlink_bridge", user.namespace, connection=connection, auto_start=True)
    user.await_state("flying", 120)
    assert user.set_parameter("altitude_m", 25.0).successful
    user.until(lambda: poses[-1].pose.position.z > 24.5, "the climb")
    poses.clear()
    for state_file, planned_m in (("state.json", 25), ("lost.json", 10)):
        assert running.press_ctrl_c() == 0
        plans, running = len(user.plans), planner(state_file)
        user.until(lambda plans=plans: len(user.plans) > plans, "the plan after the restart")
        assert user.plans[-1]["altitude_m"] == planned_m
    user.await_diagnostic("mission", "the drone keeps 25 m")
    visits = len(user.visited)
    user.until(lambda: len(user.visited) > visits + 1, "two more visits")
    lowest_m = min(pose.pose.position.z for pose in poses)
    print(f"Lowest height through two restarts: {lowest_m:.1f} m")
    assert lowest_m > 23
    assert user.set_parameter("altitude_m", 10.0).successful
    user.until(lambda: poses[-1].pose.position.z < 11, "the descent")

import pytest

pytest.importorskip("rclpy", reason="needs a sourced ROS 2, or the 'ros' extra")

from std_msgs.msg import String

from aoi_planner.formats.documents.state_file import save_state
from aoi_planner.planning.replanning.registry import PlannerState
from support.ros_user import fix
from support.sites import SQUARE, at, write_site


@pytest.fixture
def planner(processes, user, tmp_path):
    site = write_site(tmp_path / "site.csv")
    return lambda **more: processes.node(
        "aoi_planner_node", user.namespace, devices_file=site, **more
    )


def test_moves_additions_and_removals_survive_kill_9(planner, user):
    first = planner()
    publisher = user.publisher()
    publisher.publish(fix("a", -80, 200))
    publisher.publish(fix("new", 70, 70))
    user.publisher(String, "devices/remove").publish(String(data="b"))
    user.await_devices("a", "c", "new")
    first.kill()
    first.wait()

    user.got["route/plan"].clear()
    planner()
    user.until(lambda: user.plans, "a plan")
    expected = {"a": (-80, 200), "c": SQUARE["c"], "new": (70, 70)}
    assert set(user.devices) == set(expected)
    assert all(user.is_planned_at(name, *offset) for name, offset in expected.items())


def test_a_damaged_file_is_set_aside_and_reported(planner, user, tmp_path):
    (tmp_path / "state.json").write_text('{"format": "aoi_pl')
    planner(state_file=tmp_path / "state.json")
    user.await_devices(*SQUARE)
    user.await_diagnostic("state file", "state.json.aside-1")
    assert (tmp_path / "state.json.aside-1").read_text() == '{"format": "aoi_pl'


def test_state_from_another_site_is_not_flown(planner, user, tmp_path):
    save_state(tmp_path / "state.json", PlannerState(at(3000, 0), {"other": at(3100, 0)}, {}))
    planner(state_file=tmp_path / "state.json")
    user.await_diagnostic("state file", "another site")
    user.await_devices(*SQUARE)
    assert len(user.plans) == 1


def test_a_state_file_that_cannot_be_written_is_reported_and_planning_goes_on(
    planner, user, tmp_path
):
    planner(state_file=tmp_path / "site.csv" / "state.json")
    user.await_devices(*SQUARE)
    status = user.await_diagnostic("state file", "cannot make the folder")
    assert status.level == status.ERROR


def test_a_restart_publishes_the_same_route_though_a_fresh_search_finds_another(
    processes, user, tmp_path
):
    site = write_site(tmp_path / "two.csv", {"east": (300, 300), "west": (-290, 300)})
    options = {"devices_file": site, "max_loops": 1, "state_file": tmp_path / "state.json"}
    first = processes.node("aoi_planner_node", user.namespace, **options)
    user.await_devices("east", "west")
    user.publisher().publish(fix("west", -320, 300))
    user.until(lambda: user.is_planned_at("west", -320, 300), "the move")
    before = user.plans[-1]
    assert not before["proven_optimal"]
    first.press_ctrl_c()

    user.got["route/plan"].clear()
    processes.node("aoi_planner_node", user.namespace, **options)
    user.until(lambda: user.plans, "a plan")
    assert user.plans == [before]

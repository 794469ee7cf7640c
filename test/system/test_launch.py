"""The launch files, built by colcon and run by the real `ros2 launch`."""

import os
import shutil

import pytest

pytest.importorskip("launch_ros", reason="needs a ROS 2 installation with launch_ros")
if not shutil.which("ros2"):
    pytest.skip("needs the ros2 command", allow_module_level=True)

from sensor_msgs.msg import NavSatFix

from aoi_planner.patrol.geodesy import Position
from support.sites import SQUARE, write_site

PX4_DIR = os.environ.get("AOI_PX4_DIR")


@pytest.fixture
def launch(processes, user, workspace, tmp_path):
    def start(name, **arguments):
        site = write_site(tmp_path / "site.csv")
        given = {"namespace": user.namespace, "devices_file": site, **arguments}
        line = ["launch", "aoi_planner", f"{name}.launch.py"]
        line += [f"{key}:={value}" for key, value in given.items()]
        return processes.start("ros2", *line, env=workspace[1], cwd=tmp_path)

    return start


def fly_a_replan(user, timeout_s=60):
    fixes = user.listen(NavSatFix, "vehicle/fix")
    user.until(lambda: user.visited, "the first visit", timeout_s)
    before = user.devices
    moved = user.call("site/move").message.split()[0]
    user.until(lambda: user.devices[moved]["lat"] != before[moved]["lat"], "the new plan")
    goal = Position(user.devices[moved]["lat"], user.devices[moved]["lon"])
    user.until(
        lambda: fixes and goal.distance_m(Position(fixes[-1].latitude, fixes[-1].longitude)) < 4,
        "the vehicle at the new position",
        timeout_s,
    )
    states = [message.data for message in user.got["vehicle/state"]]
    assert states[states.index("flying") :] == ["flying"]


def ends_cleanly(process):
    process.press_ctrl_c()
    assert "Traceback" not in process.output
    assert "process has died" not in process.output
    assert process.group_is_empty()


def test_demo_flies_a_replan(launch, user):
    process = launch("demo")
    fly_a_replan(user)
    ends_cleanly(process)


def test_patrol_takes_its_arguments_over_the_config_and_waits(launch, user, processes):
    process = launch("patrol", connection=processes.sim(), algorithm="hybrid", altitude_m=45)
    plan = user.await_devices(*SQUARE)
    assert (plan["algorithm"], plan["altitude_m"]) == ("hybrid", 45)
    user.await_state("ready")
    user.spin_for(3)
    assert user.got["vehicle/state"][-1].data == "ready"
    ends_cleanly(process)


def test_sitl_attaches_to_a_running_vehicle(launch, user, processes):
    process = launch("sitl", connection=processes.sim(speedup=20), auto_start="true")
    fly_a_replan(user)
    ends_cleanly(process)


@pytest.mark.skipif(not PX4_DIR, reason="needs AOI_PX4_DIR, a PX4 source tree with SITL built")
def test_sitl_flies_a_replan_on_real_px4(launch, user):
    process = launch("sitl", px4_dir=PX4_DIR, simulator="sih", speedup=5, auto_start="true")
    fly_a_replan(user, timeout_s=180)
    start = len(user.visited)
    user.until(lambda: all(user.visited[start:].count(n) > 2 for n in SQUARE), "steady laps", 300)
    measured_s, predicted_s = user.got["age/max"][-1].data, user.plans[-1]["mai_s"]
    print(f"MAI on PX4: predicted {predicted_s:.1f} s, measured {measured_s:.1f} s")
    assert measured_s == pytest.approx(predicted_s, rel=0.05)
    for service, state in (("pause", "paused"), ("start", "flying"), ("return_home", "ready")):
        assert user.call(f"vehicle/{service}").success
        user.await_state(state, timeout_s=120)
    ends_cleanly(process)

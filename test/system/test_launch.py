"""The launch files, built by colcon and run by the real `ros2 launch`."""

import math
import os
import shutil
from itertools import combinations

import pytest

pytest.importorskip("launch_ros", reason="needs a ROS 2 installation with launch_ros")
if not shutil.which("ros2"):
    pytest.skip("needs the ros2 command", allow_module_level=True)

from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import Header, String

from aoi_planner.patrol.geodesy import Position
from support.ros_user import LATCHED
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


def fly_a_fleet(user, names, timeout_s):
    """Until steady laps. Returns the measured and the predicted MAI, and the least distance."""
    visits = [user.listen(Header, f"{name}/vehicle/visit") for name in names]
    poses = [user.listen(PoseStamped, f"{name}/vehicle/pose") for name in names]
    distances_m = []

    def is_steady():
        places = [(p.x, p.y, p.z) for p in (own[-1].pose.position for own in poses if own)]
        distances_m.extend(math.dist(*pair) for pair in combinations(places, 2))
        visited = [visit.frame_id for own in visits for visit in own]
        return all(visited.count(name) > 3 for name in SQUARE)

    user.until(is_steady, "steady laps", timeout_s)
    assert all(visits)
    return user.got["age/max"][-1].data, user.plans[-1]["mai_s"], min(distances_m)


def test_a_fleet_of_simulated_vehicles_flies(launch, user):
    process = launch("fleet", vehicles="red,green")
    measured_s, predicted_s, _ = fly_a_fleet(user, ("red", "green"), 90)
    assert measured_s == pytest.approx(predicted_s, rel=0.05)
    ends_cleanly(process)


@pytest.mark.skipif(not PX4_DIR, reason="needs AOI_PX4_DIR, a PX4 source tree with SITL built")
def test_two_real_px4s_share_a_site_and_one_takes_over(launch, user):
    how = {"autopilot": "px4", "px4_dir": PX4_DIR, "speedup": 3, "auto_start": "true"}
    process = launch("fleet", vehicles=2, **how)
    measured_s, predicted_s, least_m = fly_a_fleet(user, ("uav1", "uav2"), 300)
    print(f"Two PX4s: predicted {predicted_s:.1f} s, measured {measured_s:.1f} s, {least_m:.1f} m")
    assert measured_s == pytest.approx(predicted_s, rel=0.05)
    assert least_m > 7

    def await_owners(*names):
        user.until(lambda: {s["vehicle"] for s in user.devices.values()} == set(names), names, 120)

    assert user.call("uav2/vehicle/return_home").success
    await_owners("uav1")
    visits = user.got["uav1/vehicle/visit"]
    visits.clear()
    user.until(lambda: {v.frame_id for v in visits} >= SQUARE.keys(), "every device", 120)
    states = user.listen(String, "uav2/vehicle/state", LATCHED)
    user.until(lambda: states and states[-1].data == "ready", "the landing", 120)
    assert user.call("uav2/vehicle/start").success
    await_owners("uav1", "uav2")
    ends_cleanly(process)

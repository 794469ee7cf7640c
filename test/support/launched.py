"""What the tests of the launch files share."""

import math
import os
import shutil
from importlib.util import find_spec
from itertools import combinations

import pytest

from aoi_planner.core.geodesy import Position
from support.processes import processes_in, wait_for
from support.sites import SQUARE

PX4_DIR = os.environ.get("AOI_PX4_DIR")
needs_px4 = pytest.mark.skipif(not PX4_DIR, reason="needs AOI_PX4_DIR, a PX4 tree with SITL built")
# Our own `launch` folder imports as `launch`, so the real one is told by `launch_ros`.
needs_ros2_launch = pytest.mark.skipif(
    not (find_spec("launch_ros") and shutil.which("ros2")), reason="needs the ros2 launch command"
)


def fly_a_replan(user, timeout_s=60, moved=None, to=None):
    """Moves a device in flight, by default a random one, and waits until the drone is there."""
    from sensor_msgs.msg import NavSatFix

    fixes = user.listen(NavSatFix, "vehicle/fix")
    user.until(lambda: user.visited, "the first visit", timeout_s)
    before = user.devices
    if moved:
        fix = NavSatFix(latitude=to.lat, longitude=to.lon)
        fix.header.frame_id = moved
        user.publisher(NavSatFix, "devices/fix").publish(fix)
    else:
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


def check_the_mai_of_steady_laps(user, timeout_s):
    start = len(user.visited)
    user.until(
        lambda: all(user.visited[start:].count(name) > 2 for name in user.devices),
        "steady laps",
        timeout_s,
    )
    measured_s, predicted_s = user.got["age/max"][-1].data, user.plans[-1]["mai_s"]
    print(f"MAI on PX4: predicted {predicted_s:.1f} s, measured {measured_s:.1f} s")
    assert measured_s == pytest.approx(predicted_s, rel=0.05)


def fly_a_fleet(user, names, timeout_s):
    """Until steady laps. Returns the measured and the predicted MAI, and the least distance."""
    from geometry_msgs.msg import PoseStamped
    from std_msgs.msg import Header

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


def check_that_the_drones_stand_on_their_pads(user, names, timeout_s=60):
    """Returns the pads."""
    from sensor_msgs.msg import NavSatFix

    fixes = {name: user.listen(NavSatFix, f"{name}/vehicle/fix") for name in names}
    user.until(lambda: user.plans and all(fixes.values()), "every drone's position", timeout_s)
    # A drone that is slow to boot is left out of the plan for a while.
    user.until(lambda: len(user.plans[-1]["routes"]) == len(names), "a route for each", timeout_s)
    first_stops = {route["vehicle"]: route["stops"][0] for route in user.plans[-1]["routes"]}
    pads = [Position(first_stops[name]["lat"], first_stops[name]["lon"]) for name in names]
    for pad, own in zip(pads, fixes.values(), strict=True):
        assert pad.distance_m(Position(own[0].latitude, own[0].longitude)) < 3
    return pads


def ends_cleanly(process):
    process.press_ctrl_c()
    assert "Traceback" not in process.output
    assert "process has died" not in process.output
    leaves_nothing(process)


def leaves_nothing(process):
    """Every process of a launch works in its folder, where its scratch folder lies too."""
    assert process.group_is_empty()
    wait_for(lambda: not processes_in(process.folder), "the end of every process", 5)
    assert not list(process.folder.glob("aoi_sitl_*"))

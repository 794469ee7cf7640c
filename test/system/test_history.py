"""The history of whole flights with the real nodes: simulated, or on PX4 with AOI_PX4_DIR."""

import json
import math
from itertools import pairwise

import pytest

pytest.importorskip("rclpy", reason="needs a sourced ROS 2, or the 'ros' extra")

from geometry_msgs.msg import PoseStamped

from aoi_planner.nodes.stamps import seconds
from support.processes import command
from support.sites import SERVER, SQUARE, write_site
from support.true_ages import true_ages_s


@pytest.fixture
def sim_speedup():
    return 20


def test_the_report_agrees_with_the_topics_although_the_planner_was_killed(
    processes, user, connection, tmp_path
):
    files = {"devices_file": write_site(tmp_path / "site.csv"), "state_file": tmp_path / "s.json"}
    poses = user.listen(PoseStamped, "vehicle/pose", 5000)

    def planner():
        return processes.node("aoi_planner_node", user.namespace, age_limit_s="1h", **files)

    def landed_report():
        user.spin_for(1)
        report = json.loads(command("report", tmp_path / "s.history.sqlite", "--json").stdout)
        endings = [flight["ending"] for flight in report["flights"]]
        return len(endings) == 2 and "still in the air" not in endings[-1] and report

    running = planner()
    processes.node("aoi_mavlink_bridge", user.namespace, connection=connection, laps=2)
    user.await_state("ready", 180)
    user.until(lambda: user.call("vehicle/start").success, "the first start", 120)
    user.until(lambda: len(user.visited) >= 2, "two visits", 120)
    running.kill()
    user.await_state("returning", 240)
    planner()
    user.await_state("ready", 120)
    user.until(lambda: user.call("vehicle/start").success, "the second start", 120)
    before = len(user.visited)
    user.until(lambda: len(user.visited) > before, "a visit of the second flight", 120)
    assert user.call("vehicle/return_home").success
    user.await_state("ready", 180)
    report = user.until(landed_report, "both flights in the report")

    print(json.dumps(report["flights"], indent=1))
    visits = [(visit.frame_id, seconds(visit.stamp)) for visit in user.got["vehicle/visit"]]
    for name in SQUARE:
        assert report["devices"][name]["visits"] == user.visited.count(name)
        assert report["devices"][name]["worst_age_s"] >= true_ages_s(visits)[name] - 0.2
    first, second = report["flights"]
    assert "last lap" in first["ending"] and "operator" in second["ending"]
    places = [pose.pose.position for pose in poses]
    flown_m = sum(math.hypot(b.x - a.x, b.y - a.y) for a, b in pairwise(places))
    print(f"Logged {report['flight_totals']}, and the poses give {flown_m:.0f} m")
    assert report["flight_totals"]["distance_m"] == pytest.approx(flown_m, rel=0.05)
    assert report["flight_totals"]["max_height_m"] == pytest.approx(max(p.z for p in places), abs=1)
    for flight in (first, second):
        for end in ("takeoff", "landing"):
            place = flight[f"{end}_lat"], flight[f"{end}_lon"]
            assert place == pytest.approx((SERVER.lat, SERVER.lon), abs=1e-4)

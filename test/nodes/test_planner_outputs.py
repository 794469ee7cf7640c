import pytest

pytest.importorskip("rclpy", reason="needs a sourced ROS 2, or the 'ros' extra")

from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Path
from std_msgs.msg import Float64, Header, String
from visualization_msgs.msg import MarkerArray

from aoi_planner.nodes.stamps import seconds
from support.ros_user import LATCHED, fix
from support.sites import SQUARE, at, circle, write_fence, write_site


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
    user.until(lambda: 1900 in [message.data for message in user.got["age/max"]], "age/max")
    user.until(lambda: ages and "peak_age_s" in str(ages[-1]), "age/devices")
    peaks = {status.name: status.values[0].value for status in ages[-1].status}
    assert peaks == {"a": "1900.00", "b": "1700.00", "c": "1400.00"}


def test_zones_holds_and_the_battery_reach_the_plan_and_the_markers(processes, user, tmp_path):
    rows = ["id,lat,lon,hold_s", f"server,{at(0, 0)},", f"a,{at(0, 200)},9", f"b,{at(150, 0)},"]
    (tmp_path / "site.csv").write_text("\n".join(rows))
    fence = write_fence(tmp_path / "zones.geojson", circle(0, 100, 30, "mast"))
    files = {"devices_file": tmp_path / "site.csv", "fence_file": fence}
    processes.node("aoi_planner_node", user.namespace, endurance_s=200, **files)
    markers = user.listen(MarkerArray, "route/markers", LATCHED)
    stops = user.await_devices("a", "b")["routes"][0]["stops"]
    assert (user.devices["a"]["hold_s"], user.devices["b"]["hold_s"]) == (9, 1)
    assert "via" in [stop["kind"] for stop in stops]
    user.until(lambda: markers, "the markers")
    assert {"zones", "landings"} <= {marker.ns for marker in markers[0].markers}

    fixes = user.publisher()
    for message in (fix("b", 0, 110), fix("far", 0, -2000), fix("c", -100, 0)):
        fixes.publish(message)
    user.await_devices("a", "c")
    status = user.await_diagnostic("devices", "'far'")
    reasons = {pair.key: pair.value for pair in status.values}
    assert status.level == status.WARN
    assert reasons["b"].startswith("not served: in the no-fly zone 'mast': move it, or give it a")
    assert "needs an endurance of" in reasons["far"]
    both = {"unserved:b", "unserved:far"}
    user.until(lambda: both <= {marker.text for marker in markers[-1].markers}, "their markers")


def test_a_move_sends_a_new_plan_only_to_the_drone_whose_route_changed(processes, user, tmp_path):
    site = write_site(tmp_path / "site.csv", {"n": (0, 500), "s": (0, -500)})
    own = {name: user.listen(String, f"{name}/route/plan", LATCHED) for name in ("one", "two")}
    fleet = {"vehicles": "[one,two]", "vehicle_timeout_s": 600, "state_file": ""}
    node = processes.node("aoi_planner_node", user.namespace, devices_file=site, **fleet)
    user.await_devices("n", "s")
    user.until(lambda: all(own.values()), "each drone's plan")
    mover, other = user.devices["n"]["vehicle"], user.devices["s"]["vehicle"]
    user.publisher().publish(fix("n", 40, 500))
    user.until(lambda: len(own[mover]) == 2, "the new plan")
    user.spin_for(0.5)
    assert len(own[other]) == 1

    state = user.publisher(String, "two/vehicle/state", LATCHED, readers=1)
    state.publish(String(data="flying"))
    user.spin_for(0.5)
    assert "land two before changing it" in user.set_parameter("altitude_m", 40).reason
    assert user.set_parameter("speed_mps", 8).successful
    status = user.await_diagnostic("state file", "cannot remember the drones' layers")
    assert status.level == status.WARN
    assert "cannot remember the drones' layers" in node.output


def test_it_tells_what_the_measured_mai_is_waiting_for(processes, user, tmp_path):
    site = write_site(tmp_path / "site.csv")
    node = processes.node("aoi_planner_node", user.namespace, devices_file=site, algorithm="tsp")
    user.await_diagnostic("ages", "0 of 6 visits so far")
    user.until(lambda: "waiting to measure the MAI" in node.output, "the same in the log")
    visits = user.publisher(Header, "vehicle/visit")
    for number, name in enumerate([*SQUARE, "server"] * 2):
        visits.publish(Header(frame_id=name, stamp=Time(sec=1000 * number)))
    user.await_diagnostic("ages", "MAI: measured 7000.0 s, predicted")
    user.until(lambda: "MAI: measured 7000.0 s" in node.output, "the same in the log")


def test_a_drone_whose_clock_runs_ahead_does_not_age_the_data_of_another(processes, user, tmp_path):
    site = write_site(tmp_path / "site.csv", {"n": (0, 500), "s": (0, -500)})
    fleet = {"vehicles": "[one,two]", "vehicle_timeout_s": 600}
    processes.node("aoi_planner_node", user.namespace, devices_file=site, **fleet)
    user.await_devices("n", "s")
    visits = {
        name: user.publisher(Header, f"{stop['vehicle']}/vehicle/visit", readers=1)
        for name, stop in user.devices.items()
    }

    def fly_a_lap(name, began_s):
        visits[name].publish(Header(frame_id=name, stamp=Time(sec=began_s + 100)))
        visits[name].publish(Header(frame_id="server", stamp=Time(sec=began_s + 200)))

    for name, laps in (("n", 2), ("s", 10)):
        for lap in range(laps):
            fly_a_lap(name, 200 * lap)
    user.await_diagnostic("ages", "MAI: measured")
    user.spin_for(1.5)
    assert user.got["age/max"][-1].data == pytest.approx(300)

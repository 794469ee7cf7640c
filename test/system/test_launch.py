"""The launch files, built by colcon and run by the real `ros2 launch`."""

import json
import time
from urllib.request import urlopen

import pytest

pytest.importorskip("rclpy", reason="needs a sourced ROS 2, or the 'ros' extra")

from std_msgs.msg import String

from aoi_planner.mavlink.transport.ports import free_udp_port
from support import launched
from support.browser import address_of
from support.launched import PX4_DIR, ends_cleanly, fly_a_fleet, fly_a_replan, needs_px4
from support.processes import wait_for
from support.px4_tree import px4_tree
from support.ros_user import LATCHED
from support.sites import SQUARE, at, circle, write_fence, write_site

pytestmark = launched.needs_ros2_launch


def test_demo_flies_a_replan(launch, user):
    process = launch("demo")
    fly_a_replan(user)
    ends_cleanly(process)


def test_patrol_takes_its_arguments_over_the_config_and_waits(launch, user, processes):
    fences = [write_fence(processes.folder / f"{k}.json", circle(500, 90 * k, 20)) for k in (1, 2)]
    edge = write_fence(processes.folder / "edge.json", circle(0, 0, 900))
    zones = {"fence_file": ",".join(map(str, fences)), "boundary_file": edge}
    process = launch(
        "patrol", connection=processes.sim(), algorithm="hybrid", altitude_m=45, **zones
    )
    plan = user.await_devices(*SQUARE)
    assert [zone["inclusion"] for zone in plan["zones"]] == [False, False, True]
    assert (plan["algorithm"], plan["altitude_m"]) == ("hybrid", 45)
    user.await_state("ready")
    user.spin_for(3)
    assert user.got["vehicle/state"][-1].data == "ready"
    ends_cleanly(process)


def test_sitl_attaches_to_a_running_vehicle(launch, user, processes):
    process = launch("sitl", connection=processes.sim(speedup=20), auto_start="true")
    fly_a_replan(user)
    ends_cleanly(process)


@needs_px4
def test_sitl_flies_a_replan_on_real_px4(launch, user, no_timed_moves):
    how = {"px4_dir": PX4_DIR, "simulator": "sih", "speedup": 5, "auto_start": "true"}
    process = launch("sitl", config=no_timed_moves, **how)
    fly_a_replan(user, timeout_s=180)
    launched.check_the_mai_of_steady_laps(user, timeout_s=300)
    for service, state in (("pause", "paused"), ("start", "flying"), ("return_home", "ready")):
        assert user.call(f"vehicle/{service}").success
        user.await_state(state, timeout_s=120)
    ends_cleanly(process)


def test_a_fleet_of_simulated_vehicles_flies(launch, user, no_timed_moves):
    process = launch("fleet", vehicles="red,green", config=no_timed_moves)
    measured_s, predicted_s, _ = fly_a_fleet(user, ("red", "green"), 90)
    assert measured_s == pytest.approx(predicted_s, rel=0.05)
    ends_cleanly(process)


@needs_px4
def test_two_real_px4s_share_a_site_and_one_takes_over(launch, user, no_timed_moves):
    how = {"autopilot": "px4", "px4_dir": PX4_DIR, "speedup": 3, "auto_start": "true"}
    process = launch("fleet", vehicles=2, config=no_timed_moves, **how)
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


def test_a_fleet_takes_its_site_and_its_pads_from_the_config_file(launch, user, tmp_path):
    server = at(5000, 0)
    site = write_site(tmp_path / "own.csv", server=server)
    # The first pad would lie in this zone.
    fence = write_fence(tmp_path / "zones.geojson", circle(5060, 0, 10))
    (tmp_path / "fleet.yaml").write_text(
        f"""/**/aoi_planner:
          ros__parameters:
            {{devices_file: {site}, fence_file: {fence}, pad_spacing_m: 60, state_file: ''}}"""
    )
    process = launch(
        "fleet", vehicles=2, config="fleet.yaml", devices_file=None, auto_start="false"
    )
    first, second = launched.check_that_the_drones_stand_on_their_pads(user, ("uav1", "uav2"))
    assert first.distance_m(server) < 0.1
    assert server.east_north_m(second)[0] < 59
    assert first.distance_m(second) == pytest.approx(60, abs=0.1)
    ends_cleanly(process)


def test_the_launch_ends_and_says_why_when_px4_does(launch, tmp_path):
    tree = px4_tree(tmp_path / "px4", program="echo no such airframe; exit 255")
    process = launch("sitl", px4_dir=tree, simulator="sih")
    assert process.wait(60) == 1
    assert "exit code 255. Its last output: no such airframe" in process.output
    launched.leaves_nothing(process)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"speedup": "fast"}, "speedup must be a number, not 'fast'"),
        ({"config": "bad.yaml"}, "bad.yaml is no parameter file"),
        ({"px4_dir": "."}, "holds no build/px4_sitl_default/bin/px4"),
    ],
)
def test_a_bad_argument_is_named_before_anything_starts(launch, tmp_path, arguments, cause):
    (tmp_path / "bad.yaml").write_text("aoi_planner:\n  altitude_m: 50\n")
    process = launch("sitl", **arguments)
    assert process.wait(60) == 1
    assert cause in process.output
    assert "process started" not in process.output


def test_a_fleet_of_more_px4s_than_have_ports_is_refused(launch):
    process = launch("fleet", autopilot="px4", vehicles=11)
    assert process.wait(60) == 1
    assert "PX4 SITL has ports for 10 vehicles, not 11" in process.output


def test_the_demo_flies_over_terrain(launch, user, processes):
    from support.hills import write_raster

    terrain = write_raster(processes.folder / "hills.tif")
    site = write_site(processes.folder / "hill.csv", {"top": (0, 600), "behind": (0, 1000)})
    launch("demo", devices_file=site, terrain_file=terrain, ceiling_m=130)
    user.await_state("flying")
    plan = user.until(lambda: user.plans, "the plan")[-1]
    assert (plan["version"], plan["ceiling_m"]) == (2, 130)
    assert plan["terrain"]["return_altitude_m"] > 30


def test_the_demo_flies_and_measures_a_given_order_with_age_limits(launch, user, tmp_path):
    (tmp_path / "mine.txt").write_text("c, a, server, c, b")
    process = launch("demo", order_file="mine.txt", age_limit_s="10min", swap_time_s="2min")
    user.until(lambda: user.got["age/max"] and len(user.visited) >= 12, "two laps", 120)
    assert user.visited[:12] == ["c", "a", "server", "c", "b", "server"] * 2
    assert (user.devices["c"]["age_limit_s"], user.plans[-1]["swap_time_s"]) == (600, 120)
    ends_cleanly(process)


def test_the_demo_uses_ranges_and_the_example_payload(launch, user):
    process = launch("demo", range_m=60, exchange="confirmed", exchange_timeout_s=5, speedup=10)
    user.until(lambda: "up to" in process.output and "server" in user.visited, "a delivery", 120)
    assert {stop["device"]["range_m"] for stop in user.devices.values()} <= {60, 30}
    ends_cleanly(process)


@pytest.mark.parametrize("name", ["patrol", "sitl", "demo", "fleet"])
def test_live_adds_the_page_and_only_the_demo_has_control(launch, name):
    pytest.importorskip("aiohttp", reason="needs the 'live' extra")
    link = (
        {"connection": f"udpin:127.0.0.1:{free_udp_port()}"} if name in ("patrol", "sitl") else {}
    )
    process = launch(name, live="true", port=0, **link)
    address = address_of(process)
    assert ("token=" in address) is (name == "demo")

    def patrol():
        with urlopen(address.partition("?")[0] + "state") as reply:
            time.sleep(0.2)
            return json.load(reply)["parts"]["patrol"]

    count = 3 if name == "fleet" else 1
    wait_for(lambda: sum(it["state"] != "unheard" for it in patrol()["drones"]) == count, "drones")
    ends_cleanly(process)

"""What the planner hears, and when it replans. The node runs as its installed executable."""

import math
import random

import pytest

pytest.importorskip("rclpy", reason="needs a sourced ROS 2, or the 'ros' extra")

from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import String

from aoi_planner.nodes.qos import PublisherEventCallbacks
from support.ros_user import LATCHED, fix
from support.sites import SERVER, SQUARE, write_site


@pytest.fixture
def planner(processes, user, tmp_path):
    def start(site=SQUARE, **parameters):
        path = write_site(tmp_path / "site.csv", site)
        node = processes.node("aoi_planner_node", user.namespace, devices_file=path, **parameters)
        if site:
            user.await_devices(*site)
        return node

    return start


def test_it_hears_every_kind_of_publisher_on_shared_and_own_topics(planner, user):
    user.publisher(qos=LATCHED, readers=0).publish(fix("latched", 10, 100))
    user.publisher(topic="devices/own_latched/fix", qos=LATCHED, readers=0).publish(fix("", 50, 90))
    planner({})
    user.await_devices("latched", "own_latched")

    senders = {
        "reliable": user.publisher(),
        "best_effort": user.publisher(qos=qos_profile_sensor_data, readers=1),
        "own_reliable": user.publisher(topic="devices/own_reliable/fix", readers=1),
        "own_best": user.publisher(
            topic="devices/own_best/fix", qos=qos_profile_sensor_data, readers=1
        ),
    }

    def all_heard():
        for number, (name, publisher) in enumerate(senders.items()):
            frame_id = "gps" if name.startswith("own") else name
            publisher.publish(fix(frame_id, 100 + 30 * number, 0))
        return set(user.devices) == {"latched", "own_latched", *senders}

    user.until(all_heard, "all six devices")


def test_a_reliable_burst_of_500_loses_none_and_causes_one_replan(planner, user):
    planner({}, algorithm="greedy", debounce_s=2, max_replan_delay_s=60)
    publisher = user.publisher()
    names = [f"d{number}" for number in range(500)]
    for number, name in enumerate(names):
        publisher.publish(fix(name, number % 25 * 30, 50 + number // 25 * 30))
    user.await_devices(*names)
    assert len(user.plans) == 1


def test_the_last_of_many_positions_of_one_device_wins(planner, user):
    planner()
    publisher = user.publisher()
    for step in range(300):
        publisher.publish(fix("a", -20 * step, 200))
    user.until(lambda: user.is_planned_at("a", -20 * 299, 200), "the last position")
    user.spin_for(1.5)
    assert user.is_planned_at("a", -20 * 299, 200)


def test_jitter_causes_no_replan_but_drift_and_removal_do(planner, user):
    planner(debounce_s=0.1)
    publisher, noise = user.publisher(), random.Random(0)
    for _ in range(60):
        publisher.publish(fix("a", noise.uniform(-4, 4), 200 + noise.uniform(-4, 4)))
        user.spin_for(0.02)
    user.spin_for(0.5)
    assert len(user.plans) == 1

    for north_m in (203, 206, 209, 212):
        publisher.publish(fix("a", 0, north_m))
    user.until(lambda: user.is_planned_at("a", 0, 212), "the drifted position")
    user.publisher(String, "devices/remove").publish(String(data="b"))
    user.await_devices("a", "c")


def test_a_steady_stream_of_moves_still_gets_plans(planner, user):
    planner(debounce_s=30, max_replan_delay_s=0.5)
    publisher, steps = user.publisher(), iter(range(100_000))

    def keep_moving():
        publisher.publish(fix("a", next(steps) % 50 * 20, 300))
        return len(user.plans) >= 4

    user.until(keep_moving, "three more plans", timeout_s=20)


def test_a_bad_position_is_reported_and_the_last_good_one_stays(planner, user):
    planner(debounce_s=0)
    publisher = user.publisher()
    no_fix, null_island, nan, unset = (fix(name, 900, 0) for name in ("a", "b", "c", "unset"))
    no_fix.status.status = -1
    null_island.latitude = null_island.longitude = 0.0
    nan.latitude = math.nan
    poor = fix("poor", 3000, 0)
    poor.position_covariance_type, poor.position_covariance[0] = 1, 5000.0**2
    for bad in (
        no_fix,
        null_island,
        nan,
        poor,
        fix("far", 26_000, 0),
        fix("", 9, 9),
        fix("server", 9, 9),
    ):
        publisher.publish(bad)
    status = user.await_diagnostic("devices", "'server'")
    reasons = {pair.key: pair.value for pair in status.values}
    causes = {"a": "no fix", "b": "0,0", "c": "not a number", "far": "26.0 km", "": "no id"}
    causes["poor"] = "an error of 5000 m, more than max_fix_error_m:=50"
    assert all(cause in reasons[name] for name, cause in causes.items())
    assert len(user.plans) == 1

    unset.status.status = -2
    publisher.publish(unset)
    server = user.await_devices(*SQUARE, "unset")["routes"][0]["stops"][0]
    assert all(user.is_planned_at(name, *offset) for name, offset in SQUARE.items())
    assert (server["lat"], server["lon"]) == (SERVER.lat, SERVER.lon)


def test_receivers_with_one_frame_id_are_held_still_and_told_how_to_differ(planner, user):
    node = planner(max_replan_delay_s=0.2)
    publisher = user.publisher()

    def leap_until_reported():
        for offset in ((-300, 0), (0, -300), (-300, -300)):
            publisher.publish(fix("gps", *offset))
        user.spin_for(0.05)
        return "its own header.frame_id" in str(user.diagnostic("devices"))

    user.until(leap_until_reported, "the report")
    publisher.publish(fix("last", 70, 70))
    user.await_devices(*SQUARE, "gps", "last")
    assert user.is_planned_at("gps", -300, 0)
    assert node.output.count("several receivers") == 1


def test_removing_the_last_device_publishes_no_empty_plan(planner, user):
    planner({"a": (0, 200)})
    user.publisher(String, "devices/remove").publish(String(data="a"))
    user.await_diagnostic("route", "no devices")
    assert len(user.plans) == 1
    assert not user.call("route/replan").success


def test_parameters_change_while_running_and_a_refused_one_keeps_its_value(planner, user):
    planner(algorithm="enforced", altitude_m=40)
    assert (user.plans[-1]["algorithm"], user.plans[-1]["altitude_m"]) == ("enforced", 40)
    for name, value in (("algorithm", "best"), ("speed_mps", -1), ("speed_mps", "fast")):
        result = user.set_parameter(name, value)
        assert not result.successful
        assert f"{name} must be" in result.reason
    assert not user.set_parameter("devices_file", "other.csv").successful
    for name, value in (("algorithm", "hybrid"), ("altitude_m", 30.0), ("hold_s", 2)):
        assert user.set_parameter(name, value).successful
    user.until(lambda: user.devices["a"]["hold_s"] == 2, "the new hold")
    plan = user.plans[-1]
    assert (plan["algorithm"], plan["altitude_m"], plan["speed_mps"]) == ("hybrid", 30, 10)

    count = len(user.plans)
    assert user.call("route/replan").success
    user.until(lambda: len(user.plans) > count, "the plan again")


def test_a_long_search_blocks_nothing_and_gives_way_to_newer_input(planner, user):
    noise = random.Random(0)
    site = {f"d{n}": (noise.uniform(-900, 900), noise.uniform(-900, 900)) for n in range(400)}
    planner(site, algorithm="greedy", debounce_s=0, time_limit_s=600)
    assert user.set_parameter("algorithm", "enforced").successful
    user.spin_for(0.5)
    assert user.set_parameter("algorithm", "srtt").successful
    user.until(lambda: len(user.plans) == 2, "the newest plan")
    assert user.plans[-1]["algorithm"] == "srtt"


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({}, "no server: pass server_latitude and server_longitude"),
        ({"server_latitude": 47}, "set both"),
        ({"devices_file": "/no/such.csv"}, "/no/such.csv: cannot be read"),
        ({"speed_mps": 0}, "speed_mps must be a number from 0.5 to 50"),
    ],
)
def test_a_bad_configuration_ends_with_one_line(processes, user, parameters, cause):
    node = processes.node("aoi_planner_node", user.namespace, **parameters)
    assert node.wait(60) == 2
    assert cause in node.output
    assert "Traceback" not in node.output


def test_a_device_topic_of_the_wrong_type_is_named(planner, user):
    planner()
    user.publisher(String, "devices/odd/fix", readers=0)
    user.await_diagnostic("devices", "devices/odd/fix is of type std_msgs/msg/String")


def test_a_device_that_is_put_on_the_mast_of_another_is_planned_there(planner, user):
    planner()
    user.publisher().publish(fix("b", *SQUARE["a"]))
    user.until(lambda: user.is_planned_at("b", *SQUARE["a"]), "the move")


def test_an_ordinary_publisher_meets_no_incompatible_subscription(planner, user):
    """Not even after a latched one has come and gone, as `ros2 topic pub` is on Humble."""
    planner()
    latched = user.publisher(qos=LATCHED, readers=3)
    latched.publish(fix("latched", 10, 100))
    user.await_devices(*SQUARE, "latched")
    user.destroy_publisher(latched)
    user.until(lambda: user.count_subscribers(f"{user.namespace}/devices/fix") == 2, "its end")

    warnings = []
    callbacks = PublisherEventCallbacks(incompatible_qos=warnings.append)
    ordinary = user.create_publisher(NavSatFix, "devices/fix", 10, event_callbacks=callbacks)
    user.until(lambda: ordinary.get_subscription_count() == 2, "both subscriptions")
    ordinary.publish(fix("ordinary", 90, 100))
    user.await_devices(*SQUARE, "latched", "ordinary")
    assert warnings == []


def test_a_new_kind_of_publisher_is_heard_on_any_of_many_own_topics(planner, user):
    planner({}, algorithm="greedy")
    names = [f"d{number}" for number in range(130)]
    for number, name in enumerate(names):
        topic = f"devices/{name}/fix"
        user.publisher(topic=topic, qos=LATCHED, readers=0).publish(fix("", 20 * number, 50))
    user.await_devices(*names)
    topics = [f"devices/{name}/fix" for name in names[::43]]
    senders = [user.publisher(topic=it, qos=qos_profile_sensor_data, readers=1) for it in topics]

    def all_moved():
        for number, sender in enumerate(senders):
            sender.publish(fix("", 20 * number, 300))
        return all(user.is_planned_at(name, 20 * k, 300) for k, name in enumerate(names[::43]))

    user.until(all_moved, "the moves")


def test_a_fix_on_its_own_topic_does_not_undo_the_removal_that_follows_it(planner, user):
    planner(debounce_s=0)
    removals = user.publisher(String, "devices/remove")
    for count, name in enumerate("ab", 1):
        own = user.publisher(topic=f"devices/{name}/fix", readers=1)
        user.spin_for(0.5)  # Until the subscription has found the publisher too.
        own.publish(fix("", -70, 200))
        own.wait_for_all_acked()
        removals.publish(String(data=name))
        user.await_devices(*"abc"[count:])
        user.spin_for(1)
        assert name not in user.devices


@pytest.mark.parametrize("limits", ["-10,500", "500.5,500", "500.0"])
def test_each_drone_needs_a_whole_number_of_items(processes, user, tmp_path, limits):
    site = write_site(tmp_path / "site.csv")
    given = {"devices_file": site, "vehicles": 2, "vehicle_max_items": f"'{limits}'"}
    node = processes.node("aoi_planner_node", user.namespace, **given)
    assert node.wait(60) == 2
    assert "must be 2 whole numbers from 6" in node.output

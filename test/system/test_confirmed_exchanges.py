"""The real nodes and the example payload, on the simulated vehicle, or on PX4 with AOI_PX4_DIR."""

import csv
import re
import statistics
from collections import defaultdict

import pytest

pytest.importorskip("rclpy", reason="needs a sourced ROS 2, or the 'ros' extra")

from std_msgs.msg import Header

from aoi_planner.model.ages import AgeMeter
from aoi_planner.nodes.stamps import seconds
from support.launched import needs_px4
from support.sites import write_site

SITE = {"north": (0, 300), "dead": (150, 260), "east": (280, 60), "beside": (150, -20)}


@pytest.fixture
def sim_speedup():
    return 20


def differences_from_the_packets_s(visits, path):
    """How much each reported peak age differs from that of the oldest packet in its delivery."""
    oldest_s, meter, differences_s = defaultdict(dict), AgeMeter(), []
    with path.open() as file:
        for row in csv.DictReader(file):
            oldest_s[row["device"]].setdefault(float(row["delivered_s"]), float(row["made_s"]))
    meter.track(SITE)
    for visit in visits:
        before = {name: age.deliveries for name, age in meter.devices.items()}
        meter.visit(visit.frame_id, time_s := seconds(visit.stamp))
        for name, age in meter.devices.items():
            if age.peak_s and age.deliveries > before[name]:
                delivered_s = min(oldest_s[name], key=lambda it: abs(it - time_s))
                differences_s.append(abs(age.peak_s - (delivered_s - oldest_s[name][delivered_s])))
    return differences_s


def test_a_dead_device_is_named_and_the_ages_of_the_others_are_those_of_their_packets(
    processes, user, connection, tmp_path, request
):
    space, both = user.namespace, {"exchange": "confirmed", "exchange_timeout_s": 8}
    site, packets = write_site(tmp_path / "site.csv", SITE), tmp_path / "packets.csv"
    radio = {"failure_rate": 0, "exchange_s": 1, "packet_period_s": 0.2, "dead_devices": "dead"}
    begun = user.listen(Header, "exchange/begin")
    user.needed += [
        processes.node("aoi_example_payload", space, packets_file=packets, **radio),
        processes.node("aoi_planner_node", space, devices_file=site, range_m=70, **both),
        processes.node("aoi_mavlink_bridge", space, connection=connection, auto_start=True, **both),
    ]

    def says(name, text):
        return (status := user.diagnostic(name)) and re.search(text, status.message)

    user.until(lambda: says("devices", "no answer from 'dead'"), "the dead device's name", 400)
    user.until(lambda: user.plans[-1].get("silent") == ["dead"], "the plan that spares the wait")
    stops = [stop for plan in user.plans for stop in plan["routes"][0]["stops"]]
    ranges_m = [stop["device"]["range_m"] for stop in stops if stop.get("id") == "dead"]
    assert list(dict.fromkeys(ranges_m)) == [70, 35, 0]
    asked, pattern = len(begun), r"measured ([\d.]+) s, predicted ([\d.]+) s, without the 1"
    user.spin_for(2)
    measured_s, predicted_s = map(
        float, user.until(lambda: says("ages", pattern), "the MAI", 400).groups()
    )
    assert "dead" in [it.frame_id for it in begun[asked:]] and "dead" not in user.visited
    differences_s = differences_from_the_packets_s(user.got["vehicle/visit"], packets)
    print(f"MAI {predicted_s} s predicted, {measured_s} s measured")
    print(f"{len(differences_s)} ages differ from the packets' by up to {max(differences_s):.2f} s")
    assert len(differences_s) >= 9 and statistics.median(differences_s) < 3
    if (
        request.node.callspec.id == "px4"
    ):  # At a higher speed-up, a busy machine delays the answers.
        assert measured_s == pytest.approx(predicted_s, rel=0.05)


def test_a_copy_of_an_earlier_answer_is_no_visit(processes, user, tmp_path):
    space, site = user.namespace, write_site(tmp_path / "site.csv", {"a": (0, 60), "b": (60, 0)})
    done, asked = user.create_publisher(Header, "exchange/done", 10), []

    def answer(begin):
        asked.append(begin)
        first = next(it for it in asked if it.frame_id == begin.frame_id)
        done.publish(first if begin.frame_id == "a" else Header(frame_id=begin.frame_id))

    user.create_subscription(Header, "exchange/begin", answer, 10)
    both, link = {"exchange": "confirmed", "exchange_timeout_s": 30}, processes.sim(speedup=20)
    user.needed += [
        processes.node("aoi_planner_node", space, devices_file=site, max_loops=1, **both),
        processes.node("aoi_mavlink_bridge", space, connection=link, auto_start=True, **both),
    ]
    user.until(lambda: user.visited.count("b") >= 3, "three answers without a stamp", 200)
    assert [it.frame_id for it in asked].count("a") >= 2 and user.visited.count("a") <= 1


@pytest.mark.parametrize("connection", [pytest.param("px4", marks=needs_px4)], indirect=True)
@pytest.mark.parametrize("exchange", ["confirmed", "assumed"])
def test_px4_flies_its_laps_and_no_more_and_keeps_the_predicted_mai(
    processes, user, connection, tmp_path, exchange
):
    space, site = user.namespace, write_site(tmp_path / "site.csv", SITE)
    ranges, flight = {"range_m": 70, "server_range_m": 50}, {"auto_start": True, "laps": 3}
    processes.node("aoi_example_payload", space, failure_rate=0, exchange_s=1)
    processes.node("aoi_planner_node", space, devices_file=site, exchange=exchange, **ranges)
    processes.node("aoi_mavlink_bridge", space, connection=connection, exchange=exchange, **flight)
    user.await_state("returning", 300)
    measured_s, predicted_s = user.got["age/max"][-1].data, user.plans[-1]["mai_s"]
    print(f"MAI {predicted_s:.1f} s predicted, {measured_s:.1f} s measured, {exchange}")
    assert user.visited.count("north") == 3 and len(user.plans) == 1
    assert measured_s == pytest.approx(predicted_s, rel=0.05)


def test_a_transfer_that_outlasts_the_timeout_counts_while_it_reports_progress(
    processes, user, tmp_path
):
    space, both = user.namespace, {"exchange": "confirmed", "exchange_timeout_s": 20}
    site, misses = write_site(tmp_path / "site.csv"), user.listen(Header, "vehicle/miss")
    connection = processes.sim(speedup=10)
    user.needed += [
        processes.node("aoi_example_payload", space, failure_rate=0, exchange_s=50),
        processes.node("aoi_planner_node", space, devices_file=site, **both),
        processes.node("aoi_mavlink_bridge", space, connection=connection, auto_start=True, **both),
    ]
    user.until(lambda: set(user.visited) - {"server"}, "a visit", 120)
    assert {miss.frame_id for miss in misses} <= {"server"}

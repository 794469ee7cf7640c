"""The real nodes keep the ages and the history through kills, and the metrics show them."""

import json
import sqlite3
from contextlib import closing
from urllib.request import urlopen

import pytest

pytest.importorskip("rclpy", reason="needs a sourced ROS 2, or the 'ros' extra")

from diagnostic_msgs.msg import DiagnosticArray
from std_msgs.msg import Header

from aoi_planner.history.history_file import HistoryFile
from aoi_planner.nodes.stamps import header
from support.browser import address_of
from support.processes import command
from support.ros_user import fix
from support.sites import SQUARE, circle, write_fence


@pytest.fixture
def shown(user):
    """Returns a function that gives the values of each device's next status."""
    messages = user.listen(DiagnosticArray, "age/devices")

    def latest():
        messages.clear()
        return {
            status.name: {pair.key: pair.value for pair in status.values} | {"": status.message}
            for status in user.until(lambda: messages, "age/devices")[-1].status
        }

    return latest


def test_overdue_data_is_an_error_and_stays_so_after_a_kill(planner, user, shown, tmp_path):
    zone = write_fence(tmp_path / "zones.geojson", circle(-200, 0, 30, "mast"))
    files = {"state_file": tmp_path / "state.json", "fence_file": zone}
    first = planner(**files)
    user.await_devices(*SQUARE)
    user.publisher().publish(fix("in-zone", -200, 0))
    user.await_diagnostic("devices", "in-zone")
    visits = user.publisher(Header, "vehicle/visit", readers=1)
    for time_s, name in ((100, "a"), (110, "server"), (3100, "b")):
        visits.publish(header(time_s, name))
    assert user.await_diagnostic("ages", "overdue (left out): in-zone").level == b"\x02"
    history = tmp_path / "state.history.sqlite"
    user.until(lambda: '"visits": 1' in command("report", history, "--json").stdout, "the history")
    user.until(lambda: count(history, "visits") == 3, "all visits in the history")
    first.kill()
    first.wait()
    (draft := tmp_path / ".state.json.0123abcd.tmp").touch()
    second = planner(**files)
    user.until(lambda: "ready;" in second.output, "the second planner", 120)
    ages = shown()
    assert [ages[name][""] for name in SQUARE] == ["overdue"] * 3
    assert ages["in-zone"][""].startswith("left out: in the no-fly zone")
    assert all(3000 < float(values["waiting_age_s"]) < 3400 for values in ages.values())
    assert user.got["age/max"][-1].data > 3000 and not draft.exists()


def count(history, table):
    with closing(sqlite3.connect(history)) as database:
        return database.execute(f"SELECT count(*) FROM {table}").fetchone()[0]


def test_a_history_of_a_newer_version_stops_nothing_and_leaves_the_ages_unknown(
    planner, user, shown, tmp_path
):
    first = planner(state_file=tmp_path / "state.json", history_file="")
    user.await_devices(*SQUARE)
    assert first.press_ctrl_c() == 0 and not list(tmp_path.glob("*.sqlite"))
    HistoryFile(history := tmp_path / "state.history.sqlite").close()
    with closing(sqlite3.connect(history)) as database:
        database.execute("PRAGMA user_version = 99")
    before, second = history.read_bytes(), planner(state_file=tmp_path / "state.json")
    assert user.await_diagnostic("history", "of version 99").level == b"\x02"
    assert user.await_diagnostic("ages", "age unknown").level == b"\x01"
    values = shown()["a"]
    assert values["freshness"] == "unknown" and "waiting_age_s" not in values
    user.until(lambda: len(user.plans) == 2, "a plan")
    assert second.press_ctrl_c() == 0 and history.read_bytes() == before


def test_visits_while_the_planner_is_down_outlive_the_bridge_too(
    planner, processes, user, tmp_path
):
    history, connection = tmp_path / "history.sqlite", processes.sim(speedup=30)

    def bridge():
        return processes.node(
            "aoi_mavlink_bridge", user.namespace, connection=connection, auto_start=True
        )

    def await_more_visits():
        before = len(user.visited)
        user.until(lambda: len(user.visited) >= before + 5, "five visits", 120)

    first_planner, first_bridge = planner(history_file=history), bridge()
    await_more_visits()
    first_planner.kill()
    await_more_visits()
    assert user.call("vehicle/pause").success
    user.spin_for(1)
    assert first_bridge.press_ctrl_c() == 0
    bridge()
    planner(history_file=history)
    user.await_diagnostic("ages", "overdue (taken over)")
    # Someone else's visit on the same topic counts too, and the bridge's own do not count twice.
    user.publisher(Header, "vehicle/visit", readers=2).publish(header(0, "by-hand"))
    user.until(lambda: "by-hand" in user.visited, "our own visit")
    user.until(lambda: count(history, "visits") >= len(user.visited), "every visit in the history")
    user.spin_for(2)
    with closing(sqlite3.connect(history)) as database:
        stored = [name for (name,) in database.execute("SELECT device FROM visits ORDER BY time_s")]
        states = [state for (state,) in database.execute("SELECT state FROM states")]
    assert stored == user.visited
    assert "no_bridge" in states[states.index("paused") :]
    (flight,) = json.loads(command("report", history, "--json").stdout)["flights"]
    assert flight["distance_m"] > 1000 and flight["max_height_m"] == pytest.approx(30, abs=1)


def test_the_metrics_have_the_ages_and_the_drone_and_lose_them_with_the_planner(
    planner, processes, user
):
    pytest.importorskip("aiohttp", reason="needs the 'live' extra")
    parser = pytest.importorskip("prometheus_client.parser")
    running, connection = planner(age_limit_s="1h"), processes.sim("--battery=9000")
    processes.node("aoi_mavlink_bridge", user.namespace, connection=connection, auto_start=True)
    address = address_of(processes.node("aoi_live_view", user.namespace, port=0))

    def scraped():
        user.spin_for(0.3)
        with urlopen(f"{address}metrics") as reply:
            families = parser.text_string_to_metric_families(reply.read().decode())
        samples = (sample for family in families for sample in family.samples)
        return {(s.name, *sorted(s.labels.values())): s.value for s in samples}

    def in_flight():
        found = scraped()
        is_flying = found.get(("aoi_vehicle_state", "flying", "uav1"))
        return is_flying and found.get(("aoi_device_visits_total", "a"), 0) > 1 and found

    found = user.until(in_flight, "the metrics of a flight", 180)
    assert found["aoi_device_age_limit_seconds", "a"] == 3600
    assert 0 < found["aoi_device_age_seconds", "a"] < 3600
    assert 0.2 < found["aoi_vehicle_battery_ratio", "uav1"] < 1
    assert (found["aoi_planner_up",], found["aoi_device_misses_total", "a"]) == (1, 0)
    running.kill()
    user.until(lambda: not any("device" in key[0] for key in scraped()), "the end of the ages")
    user.until(lambda: scraped()["aoi_planner_up",] == 0, "the loss of the planner")

"""The live view's node, asked over HTTP as its page would ask."""

import json
import math
from dataclasses import replace
from itertools import pairwise
from urllib.error import HTTPError
from urllib.request import Request, urlopen

import pytest

pytest.importorskip("rclpy", reason="needs a sourced ROS 2, or the 'ros' extra")
pytest.importorskip("aiohttp", reason="needs the 'live' extra")

from diagnostic_msgs.msg import DiagnosticArray
from std_msgs.msg import Float64, String
from std_srvs.srv import Trigger

from aoi_planner.formats.documents.plan_document import dump_plan
from aoi_planner.nodes.diagnostics import OK, status
from aoi_planner.nodes.live.ages import Ages
from aoi_planner.nodes.live.health import Health
from aoi_planner.nodes.live.track import Track
from aoi_planner.nodes.qos import LATCHED
from support.browser import address_of
from support.sites import SERVER, SQUARE, at, plan_for, write_site


def test_a_command_for_a_node_that_is_not_reporting_is_refused_and_not_kept(
    processes, user, tmp_path
):
    starts = []
    user.create_service(Trigger, "vehicle/start", lambda _, reply: starts.append(1) or reply)
    view = processes.node("aoi_live_view", user.namespace, port=0, control=True)
    address, token = address_of(view).split("?token=")

    def refusal(**command):
        body, headers = json.dumps(command).encode(), {"Authorization": f"Bearer {token}"}
        try:
            urlopen(Request(f"{address}command", body, headers)).close()
        except HTTPError as error:
            return error.read().decode()
        return ""

    def parts():
        user.spin_for(0.2)
        with urlopen(f"{address}state") as reply:
            return json.load(reply)["parts"]

    assert "planner is not running" in refusal(action="add", name="x", lat=47.4, lon=8.5)
    processes.node("aoi_planner_node", user.namespace, devices_file=write_site(tmp_path / "a.csv"))
    user.await_devices(*SQUARE)
    user.until(lambda: (now := parts())["plan"] and now["patrol"]["planner"] == "alive", "the plan")
    assert "bridge is not running" in refusal(action="start", name="", confirmed=True)
    assert "no such drone" in refusal(action="pause", name="other")
    user.until(lambda: "already" in refusal(action="add", name="a", lat=47.4, lon=8.5), "a refusal")
    user.until(lambda: not refusal(action="add", name="far", lat=10, lon=10), "the far device")
    user.until(lambda: "far" in parts()["patrol"]["device_faults"], "the planner's objection")
    for name in SQUARE:
        user.until(
            lambda name=name: (
                "planner" not in (why := refusal(action="remove", name=name)) and "many" not in why
            ),
            "a removal",
        )
    user.until(lambda: parts()["patrol"]["is_plan_outdated"], "the planner's want of devices")
    user.until(
        lambda: not refusal(action="add", name=name, lat=SERVER.lat, lon=SERVER.lon + 1e-3),
        "the last device back",
    )
    user.until(lambda: not parts()["patrol"]["is_plan_outdated"], "its plan")
    assert not starts and view.press_ctrl_c() == 0 and "Traceback" not in view.output


def test_a_lost_drone_that_leaves_the_plan_is_still_shown_as_lost(processes, user):
    plans = user.create_publisher(String, "route/plan", LATCHED)
    reports = user.create_publisher(DiagnosticArray, "/diagnostics", 10)
    address = address_of(processes.node("aoi_live_view", user.namespace, port=0))
    plan = plan_for({"p": (-400, 0), "q": (400, 0)}, algorithm="auto", vehicles=2)

    def parts(*bridges, absent=()):
        own = [status("route", OK, ""), status("fleet", OK, "", dict.fromkeys(absent, "lost"))]
        nodes = {"planner": own} | {f"{it}/bridge": [status("mission", OK, "")] for it in bridges}
        for node, statuses in nodes.items():
            for it in statuses:
                it.hardware_id = f"{user.namespace}/{node}"
            reports.publish(DiagnosticArray(status=statuses))
        user.spin_for(0.1)
        with urlopen(f"{address}state") as reply:
            return json.load(reply)["parts"]

    def second_state(now):
        return next((it["state"] for it in now["patrol"]["drones"] if it["name"] == "uav2"), None)

    plans.publish(String(data=dump_plan(plan)))
    user.until(lambda: second_state(parts("uav1", "uav2")) == "", "the second bridge")
    user.until(lambda: second_state(parts("uav1")) == "lost", "its loss")
    plans.publish(String(data=dump_plan(replace(plan, routes=plan.routes[:1]))))
    user.until(lambda: len(parts("uav1")["plan"]["routes"]) == 1, "the plan without it")
    parts("uav1")
    parts("uav1")
    assert {second_state(parts("uav1", absent=["uav2"])) for _ in range(5)} == {"lost"}


def test_an_age_that_stops_coming_is_forgotten_and_the_history_stays_small(user):
    ages, publisher = Ages(user), user.create_publisher(Float64, "age/max", 1)

    def is_heard():
        publisher.publish(Float64(data=70.0))
        ages.update(50.0, 0.0)
        return ages.measured_s == 70

    user.until(is_heard, "the age")
    user.spin_for(0.3)
    for now_s in range(1, 20_000):
        ages.update(50.0, now_s)
    assert ages.measured_s is None and len(ages.history) <= 900
    assert (ages.history[0][1:], ages.history[-1][1:]) == ((70, 50), (None, 50))


def test_the_nodes_of_another_patrol_are_not_taken_for_ours():
    health, mission = Health(), status("aoi_mavlink_bridge: mission", OK, "flying")
    mission.hardware_id = "/ours/other/aoi_mavlink_bridge"
    health.hear(DiagnosticArray(status=[mission]), {"/ours", "/ours/other"}, 0)
    assert health.of_the_node_with("mission", "/ours/other")
    assert not health.of_the_node_with("mission", "/ours")


def test_a_track_keeps_its_corners_and_curves_in_few_points():
    track = Track()
    for step in range(0, 201, 5):
        track.add(at(min(step, 100), max(0, step - 100)))
    assert list(track.points) == [at(0, 0), at(100, 0), at(100, 100)]
    circle = Track()
    for step in range(600):
        circle.add(at(100 * math.cos(step / 100), 100 * math.sin(step / 100)))
    points = list(circle.points)
    assert min(SERVER.distance_m(a.towards(b, 0.5)) for a, b in pairwise(points)) > 99

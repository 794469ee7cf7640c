"""From the end of the debounce to the new plan at a subscriber, after one move among 100 devices.

The peer is a search from nothing for the same site. Then 300 devices get 10 moves a second, and the
times between the plans are measured.
"""

import os
import random
import subprocess
import sys
import time

import numpy as np
import rclpy
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import Header, String

from aoi_planner.formats.documents.plan_document import parse_plan
from aoi_planner.model.site import Site
from aoi_planner.nodes.qos import EVENTS, LATCHED
from aoi_planner.planning.planner import make_plan
from aoi_planner.planning.settings import PlanSettings, ReplanSettings
from aoi_planner.reproduction.scenarios import LAYOUTS
from common import header, positions, row, timed, warm_up


def until(node, condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "the planner does not answer"
        rclpy.spin_once(node, timeout_sec=0.01)


def measure(layout, node, server, devices):
    plans, noise, runs = [], random.Random(0), []
    node.create_subscription(String, "route/plan", plans.append, LATCHED)
    publisher = node.create_publisher(NavSatFix, "devices/fix", EVENTS)
    until(node, lambda: publisher.get_subscription_count() >= 2)

    def report(names):
        plans.clear()
        for name in names:
            place = {"latitude": devices[name].lat, "longitude": devices[name].lon}
            publisher.publish(NavSatFix(header=Header(frame_id=name), **place))
        until(node, lambda: plans)

    report(devices)
    for _ in range(10):
        name = noise.choice(sorted(devices))
        devices[name] = devices[name].moved(noise.uniform(-500, 500), noise.uniform(-500, 500))
        delay_s = timed(report, [name])[1] - ReplanSettings().debounce_s
        cold, cold_s = timed(make_plan, Site(server, devices), PlanSettings())
        runs.append((delay_s, cold_s, parse_plan(plans[0].data).mai_s / cold.mai_s))
    (delay_s, cold_s, ratio), slowest_s = np.mean(runs, axis=0), np.max(runs, axis=0)[0]
    row(layout, f"{delay_s:.3f}", f"{slowest_s:.3f}", f"{delay_s / cold_s:.2f}", f"{ratio:.4f}")


def stream(layout, node, server, devices):
    heard_s, noise = [], random.Random(0)
    node.create_subscription(
        String, "route/plan", lambda _: heard_s.append(time.monotonic()), LATCHED
    )
    publisher = node.create_publisher(NavSatFix, "devices/fix", EVENTS)
    until(node, lambda: publisher.get_subscription_count() >= 2)

    def report(name, place):
        fix = NavSatFix(header=Header(frame_id=name), latitude=place.lat, longitude=place.lon)
        publisher.publish(fix)

    def move():
        name = noise.choice(sorted(devices))
        report(name, devices[name].moved(noise.uniform(-500, 500), noise.uniform(-500, 500)))

    for name, place in devices.items():
        report(name, place)
    until(node, lambda: heard_s)
    heard_s[:] = [began_s := time.monotonic()]
    node.create_timer(0.1, move)
    until(node, lambda: time.monotonic() > began_s + 30)
    cold_s, gaps_s = timed(make_plan, Site(server, devices), PlanSettings())[1], np.diff(heard_s)
    row(layout, f"{gaps_s.mean():.2f}", f"{gaps_s.max():.2f}", f"{gaps_s.mean() / cold_s:.2f}")


def run(measurement, count):
    for layout in LAYOUTS:
        devices = positions(layout, count, 0)
        server, namespace = devices.pop("server"), f"/benchmark_{os.getpid()}_{layout}_{count}"
        line = [sys.executable, "-m", "aoi_planner.nodes.executables", "planner", "--ros-args"]
        line += ["-r", f"__ns:={namespace}", "-p", "state_file:=''"]
        line += ["-p", f"server_latitude:={server.lat}", "-p", f"server_longitude:={server.lon}"]
        with subprocess.Popen(line, stderr=subprocess.DEVNULL) as planner:
            try:
                measurement(layout, rclpy.create_node("user", namespace=namespace), server, devices)
            finally:
                planner.terminate()


os.environ.setdefault("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
warm_up()
rclpy.init()
header("Layout", "Mean, s", "Slowest, s", "Time over a cold search", "MAI over a cold search")
run(measure, 100)
header("Layout", "Mean between plans, s", "Longest, s", "Mean over a cold search")
run(stream, 300)

"""The planner node with 10 drones and 1,000 devices: its load, and the time of its replans.

This process stands in for the bridges: 20 positions a second for each drone, and its visits at 10
times the real pace. The peer is the first plan, from nothing.
"""

import os
import random
import subprocess
import sys
import tempfile
import time
from itertools import cycle
from pathlib import Path

import numpy as np
import psutil
import rclpy
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import Header, String

from aoi_planner.formats.documents.plan_document import parse_plan
from aoi_planner.nodes.qos import EVENTS, LATCHED
from aoi_planner.nodes.stamps import header as stamped
from aoi_planner.planning.settings import ReplanSettings, vehicle_names
from common import header, positions, row, timed, warm_up

SILENCE_S = 3.0


class Fleet:
    def __init__(self, node):
        self.node, self.plans, self.silent, self.uploads = node, [], set(), 0
        self.devices = node.create_publisher(NavSatFix, "devices/fix", EVENTS)
        self.fixes, self.visits, self.stops = {}, {}, {}
        node.create_subscription(String, "route/plan", self.plans.append, LATCHED)
        for name in vehicle_names(10):
            self.fixes[name] = node.create_publisher(NavSatFix, f"{name}/vehicle/fix", EVENTS)
            self.visits[name] = node.create_publisher(Header, f"{name}/vehicle/visit", EVENTS)
            state = node.create_publisher(String, f"{name}/vehicle/state", LATCHED)
            state.publish(String(data="flying"))
            node.create_subscription(String, f"{name}/route/plan", self.on_own_plan, LATCHED)
        node.create_timer(0.05, self.send_fixes)
        node.create_timer(2.0, self.send_visits)

    def on_own_plan(self, message):
        (route,) = parse_plan(message.data).routes
        self.uploads += 1
        self.stops[route.vehicle] = cycle(stop.id for stop in route.flown if stop.id)

    def send_fixes(self):
        for name in self.fixes.keys() - self.silent:
            self.fixes[name].publish(NavSatFix(header=stamped(time.monotonic(), "")))

    def send_visits(self):
        for name in self.stops.keys() - self.silent:
            self.visits[name].publish(stamped(time.monotonic(), next(self.stops[name])))

    def spin(self, seconds, condition=lambda: False):
        end = time.monotonic() + seconds
        while not condition() and time.monotonic() < end:
            rclpy.spin_once(self.node, timeout_sec=0.01)

    def owners(self):
        routes = parse_plan(self.plans[-1].data).routes
        return {stop.id: route.vehicle for route in routes for stop in route.devices}

    def replan(self, waiting_s):
        """The time of the next plan, its uploads, and the devices that it takes from a drone."""
        before, count, self.uploads = self.owners(), len(self.plans), 0
        seconds = timed(self.spin, 120, lambda: len(self.plans) > count)[1] - waiting_s
        self.spin(1.5)
        moved = (before[name] not in (owner, *self.silent) for name, owner in self.owners().items())
        return seconds, self.uploads, sum(moved)


def measure(fleet, planner, devices):
    first_s = timed(fleet.spin, 120, lambda: fleet.plans)[1]
    fleet.spin(3)
    planner.cpu_percent()
    fleet.spin(20)
    load_pct, noise, moves = planner.cpu_percent(), random.Random(0), []
    for name in noise.sample(sorted(devices.keys() - {"server"}), 10):
        place = devices[name].moved(noise.uniform(-500, 500), noise.uniform(-500, 500))
        fix = NavSatFix(header=Header(frame_id=name), latitude=place.lat, longitude=place.lon)
        fleet.devices.publish(fix)
        moves.append(fleet.replan(ReplanSettings().debounce_s))
    fleet.silent.add("uav4")
    events = {
        "One move, mean of 10": np.mean(moves, axis=0),
        "A drone is lost": fleet.replan(SILENCE_S),
    }
    fleet.silent.clear()
    events["It is back"] = fleet.replan(0)
    header("Event", "New plan, s", "Over the first", "Uploads", "Devices taken from a flying drone")
    row("The first plan, start-up included", f"{first_s:.2f}", 1, 10, "")
    for name, (seconds, uploads, moved) in events.items():
        row(name, f"{seconds:.2f}", f"{seconds / first_s:.2f}", f"{uploads:g}", f"{moved:g}")
    print(f"\nBetween plans: {load_pct:.0f}% of a core, {planner.memory_info().rss / 1e6:.0f} MB")


os.environ.setdefault("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
warm_up()
rclpy.init()
site, namespace = positions("grid", 1000, 0), f"/benchmark_{os.getpid()}"
with tempfile.TemporaryDirectory() as folder:
    rows = [f"{name},{place}" for name, place in site.items()]
    Path(folder, "site.csv").write_text("\n".join(["id,lat,lon", *rows]))
    line = [sys.executable, "-m", "aoi_planner.nodes.executables", "planner", "--ros-args"]
    line += ["-r", f"__ns:={namespace}", "-p", f"state_file:={folder}/state.json"]
    line += ["-p", f"devices_file:={folder}/site.csv", "-p", "vehicles:=10"]
    line += ["-p", f"vehicle_timeout_s:={SILENCE_S}"]
    with subprocess.Popen(line, stderr=subprocess.DEVNULL) as child:
        try:
            drones = Fleet(rclpy.create_node("drones", namespace=namespace))
            measure(drones, psutil.Process(child.pid), site)
        finally:
            child.terminate()

"""The live view with 1,000 devices and 10 drones: its load, and how soon the page shows a change.

The planner and the live view are the real nodes, and the page is open in headless Chromium. This
process stands in for the bridges, at their real rates. The peer is the planner's own load.
"""

import cmath
import os
import random
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack
from itertools import cycle
from pathlib import Path

import psutil
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from playwright.sync_api import sync_playwright
from rclpy.executors import SingleThreadedExecutor
from sensor_msgs.msg import BatteryState, NavSatFix
from std_msgs.msg import Header, String

from aoi_planner.formats.documents.plan_document import parse_plan
from aoi_planner.nodes.diagnostics import OK, status
from aoi_planner.nodes.fixes import fix_message
from aoi_planner.nodes.qos import EVENTS, LATCHED, STREAM
from aoi_planner.nodes.stamps import header as stamped
from aoi_planner.planning.settings import vehicle_names
from common import header, positions, row, warm_up

WATCH_S = 30
WATCH_THE_TASKS = """window.longest = 0;
new PerformanceObserver((list) => list.getEntries().forEach((it) => {
  window.longest = Math.max(window.longest, it.duration);
})).observe({ type: "longtask" });"""


class Bridge:
    """Publishes what a bridge does, for a drone that flies in circles."""

    def __init__(self, node, name, centre):
        def publisher(kind, topic, qos=STREAM):
            return node.create_publisher(kind, f"{name}/vehicle/{topic}", qos)

        self.centre, self.stops, self.id = centre, None, f"{node.get_namespace()}/{name}/bridge"
        self.state, self.visit = publisher(String, "state", LATCHED), publisher(Header, "visit")
        self.fix, self.pose = publisher(NavSatFix, "fix"), publisher(PoseStamped, "pose")
        self.battery = publisher(BatteryState, "battery")
        self.diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", STREAM)
        self.state.publish(String(data="flying"))
        node.create_subscription(String, f"{name}/route/plan", self.on_plan, LATCHED)

    def on_plan(self, message):
        if self.stops is None:
            self.stops = cycle(it.id for it in parse_plan(message.data).routes[0].flown if it.id)

    def send_position(self):
        offset = cmath.rect(300, time.monotonic() / 30)
        self.fix.publish(
            fix_message(self.centre.moved(offset.real, offset.imag), time.monotonic(), "")
        )
        self.pose.publish(PoseStamped())

    def send_the_rest(self):
        statuses = [status(f"bridge: {it}", OK, "flying") for it in ("link", "mission", "battery")]
        for entry in statuses:
            entry.hardware_id = self.id
        self.diagnostics.publish(DiagnosticArray(status=statuses))
        self.battery.publish(BatteryState(percentage=0.8))
        for _ in range(7 if self.stops else 0):  # So that every device soon has its ages.
            self.visit.publish(stamped(time.monotonic(), next(self.stops)))


def shown_after_s(page, condition, since_s):
    while not page.evaluate(condition):
        time.sleep(0.02)
    return time.monotonic() - since_s


def measure(node, bridges, page, processes, site):
    plans_s, noise = [], random.Random(0)
    devices = node.create_publisher(NavSatFix, "devices/fix", EVENTS)
    node.create_subscription(
        String, "route/plan", lambda _: plans_s.append(time.monotonic()), LATCHED
    )
    shown_after_s(page, "document.querySelectorAll('.pin.device').length == 1000", 0)
    time.sleep(35)
    page.evaluate(WATCH_THE_TASKS)
    for process in processes:
        process.cpu_percent()
    time.sleep(WATCH_S)
    planner_pct, view_pct = (process.cpu_percent() for process in processes)
    steady_ms, states_s, routes_s = page.evaluate("window.longest"), [], []
    for state, words in [("returning", "Returning"), ("flying", "Flying")] * 5:
        time.sleep(noise.uniform(0.2, 0.6))
        bridges[0].state.publish(String(data=state))
        is_shown = f"document.querySelector('.state').textContent.startsWith('{words}')"
        states_s.append(shown_after_s(page, is_shown, time.monotonic()))
    for name in noise.sample(sorted(site.keys() - {"server"}), 10):
        time.sleep(4)
        before = page.evaluate("state.plan.id")
        devices.publish(fix_message(site[name].moved(300, 0), 0, name))
        routes_s.append(shown_after_s(page, f"state.plan.id != '{before}'", 0) - plans_s[-1])
    header("Measure", "Value")
    row("The live view's share of a core", f"{view_pct:.1f}%")
    row("Over the planner's", f"{view_pct / planner_pct:.2f}")
    row("Its memory", f"{processes[1].memory_info().rss / 1e6:.0f} MB")
    for name, times_s in (("a drone's new state", states_s), ("a new plan", routes_s)):
        figures = f"{statistics.median(times_s):.2f} s, at most {max(times_s):.2f} s"
        row(f"From the topic to the page, {name}", figures)
    for name, ms in (("between", steady_ms), ("with new", page.evaluate("window.longest"))):
        row(f"The page's longest task, {name} plans", f"{ms:.0f} ms" if ms else "Under 50 ms")
    for picture in sys.argv[1:]:
        page.screenshot(path=picture)


def start(stack, kind, namespace, **parameters):
    line = [sys.executable, "-m", "aoi_planner.nodes.executables", kind, "--ros-args"]
    line += [
        "-r",
        f"__ns:={namespace}",
        *(w for k, it in parameters.items() for w in ("-p", f"{k}:={it}")),
    ]
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    child = stack.enter_context(subprocess.Popen(line, **output))
    stack.callback(child.terminate)
    return child


def main():
    os.environ.setdefault("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    warm_up()
    rclpy.init()
    site, namespace = positions("grid", 1000, 0), f"/benchmark_{os.getpid()}"
    node, places = rclpy.create_node("bridges", namespace=namespace), list(site.values())
    bridges = [Bridge(node, name, places[k]) for k, name in enumerate(vehicle_names(10))]
    node.create_timer(0.05, lambda: [bridge.send_position() for bridge in bridges])
    node.create_timer(1.0, lambda: [bridge.send_the_rest() for bridge in bridges])
    with ExitStack() as stack:
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        (spinner := threading.Thread(target=executor.spin)).start()
        stack.callback(spinner.join)
        stack.callback(executor.shutdown)
        path = Path(stack.enter_context(tempfile.TemporaryDirectory()), "site.csv")
        path.write_text("\n".join(["id,lat,lon", *(f"{name},{at}" for name, at in site.items())]))
        planner = start(
            stack, "planner", namespace, devices_file=path, vehicles=10, state_file="''"
        )
        view = start(stack, "live_view", namespace, port=0, control=True)
        driver = stack.enter_context(sync_playwright())
        flags = ["--disable-gpu", "--disable-background-networking"]
        page = driver.chromium.launch(
            executable_path=shutil.which("chromium"), args=flags
        ).new_page()
        page.goto(re.search(r"http\S+", view.stdout.readline())[0])
        measure(node, bridges, page, [psutil.Process(it.pid) for it in (planner, view)], site)


if __name__ == "__main__":
    main()

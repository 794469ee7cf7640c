"""The planner's processor time while it watches one topic for each device, and nothing moves.

The peer is a bare rclpy node that subscribes to the same topics and wakes 10 times a second, about
as often as the planner. The devices are silent, or each repeats its position every 10 s.
Then one device is moved, and the time until the planner has taken the move is measured.
"""

import os
import subprocess
import sys
import time

import psutil
import rclpy
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import String

from aoi_planner.formats.documents.plan_document import parse_plan
from aoi_planner.nodes.qos import LATCHED
from common import header, positions, row

SECONDS = 30
PEER = """
import sys, rclpy
from sensor_msgs.msg import NavSatFix
rclpy.init()
node = rclpy.create_node("peer", namespace=sys.argv[1])
for number in range(int(sys.argv[2])):
    node.create_subscription(NavSatFix, f"devices/d{number}/fix", lambda _: None, 10)
node.create_timer(0.1, lambda: None)
rclpy.spin(node)
"""


def shares_of_a_core(processes, during):
    def used_s():
        return [sum(psutil.Process(process.pid).cpu_times()[:2]) for process in processes]

    before_s, began_s = used_s(), time.monotonic()
    during()
    took_s = time.monotonic() - began_s
    return [(after - before) / took_s for after, before in zip(used_s(), before_s, strict=True)]


def measure(count):
    namespace, places = f"/topics_{os.getpid()}_{count}", positions("grid", count, 0)
    server = places.pop("server")
    listener, plans = rclpy.create_node("listener", namespace=namespace), []
    listener.create_subscription(String, "route/plan", plans.append, LATCHED)
    devices = rclpy.create_node("devices", namespace=namespace)
    publishers = {
        name: devices.create_publisher(NavSatFix, f"devices/{name}/fix", 10) for name in places
    }

    def report(name):
        publishers[name].publish(NavSatFix(latitude=places[name].lat, longitude=places[name].lon))

    def repeat_positions(seconds):
        for name in [*places] * (seconds // 10):
            report(name)
            time.sleep(10 / count)

    def is_planned():
        seen = len(plans)
        rclpy.spin_once(listener, timeout_sec=0.05)
        planned = parse_plan(plans[-1].data).device_positions if len(plans) > seen else {}
        return planned == places

    settings = {"server_latitude": server.lat, "server_longitude": server.lon, "state_file": "''"}
    settings |= {"algorithm": "greedy", "debounce_s": 0.5}
    planner = [sys.executable, "-m", "aoi_planner.nodes.executables", "planner", "--ros-args"]
    planner += ["-r", f"__ns:={namespace}", "--log-level", "error"]
    planner += [word for key, value in settings.items() for word in ("-p", f"{key}:={value}")]
    peer = [sys.executable, "-c", PEER, namespace, str(count)]
    processes = [subprocess.Popen(line, stderr=subprocess.DEVNULL) for line in (planner, peer)]
    try:
        while any(publisher.get_subscription_count() < 2 for publisher in publishers.values()):
            time.sleep(1)
        repeat_positions(20)
        while not is_planned():
            pass
        time.sleep(5)
        silent = shares_of_a_core(processes, lambda: time.sleep(SECONDS))
        repeating = shares_of_a_core(processes, lambda: repeat_positions(SECONDS))
        places["d7"], began_s = places["d7"].moved(50, 0), time.monotonic()
        report("d7")
        while not is_planned():
            pass
        moved_s = time.monotonic() - began_s
    finally:
        for process in processes:
            process.kill()
    cells = [f"{ours:.1%} ({ours / theirs:.2f})" for ours, theirs in (silent, repeating)]
    row(count, *cells, f"{moved_s:.1f}")
    listener.destroy_node()
    devices.destroy_node()


os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
rclpy.init()
header("Topics", "Silent (over the peer)", "Each every 10 s (over the peer)", "Move to plan, s")
for topics in (10, 300, 1000):
    measure(topics)

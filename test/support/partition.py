"""A fleet on a network of its own, with one drone cut off and restored.

It runs as a program in a new network namespace, in which the planner lives too. Each drone's bridge
and vehicle get another one, joined to this by a cable.
"""

import os
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from std_msgs.msg import Header, String

from aoi_planner.formats.documents.plan_document import parse_plan
from support.processes import Processes, wait_for
from support.ros_user import LATCHED, User
from support.sites import write_site

SITE = {
    **{"n1": (-40, 300), "n2": (40, 300), "e1": (280, -120), "e2": (240, -190)},
    **{"w1": (-280, -120), "w2": (-240, -190)},
}
NAMES = ("north", "east", "west")


def ip(line, prefix=()):
    subprocess.run([*prefix, "ip", *line.split()], check=True)


def add_host(processes, number, name):
    """Returns what goes before a command that is to run there."""
    processes.prefix = []
    holder = processes.start("unshare", "--net", "sleep", "600")
    own = Path("/proc/self/ns/net").readlink()
    wait_for(lambda: Path(f"/proc/{holder.pid}/ns/net").readlink() != own, "a namespace")
    inside = ["nsenter", "--net", f"--target={holder.pid}"]
    ip(f"link add {name} type veth peer name eth0 netns {holder.pid}")
    ip(f"link set {name} master switch up")
    for line in ("link set lo up", f"addr add 10.0.0.{number}/24 dev eth0", "link set eth0 up"):
        ip(line, inside)
    ip("route add default dev eth0", inside)
    return inside


def fly(processes, user, folder):
    visits = {name: user.listen(Header, f"{name}/vehicle/visit") for name in NAMES}
    own_plans = {name: user.listen(String, f"{name}/route/plan", LATCHED) for name in NAMES}
    ages = user.listen(DiagnosticArray, "age/devices")
    fleet = {"vehicles": f"[{','.join(NAMES)}]", "vehicle_timeout_s": 3}
    site = write_site(folder / "site.csv", SITE)
    processes.node("aoi_planner_node", user.namespace, devices_file=site, **fleet)
    user.await_devices(*SITE)
    for number, route in enumerate(parse_plan(user.got["route/plan"][0].data).routes, 2):
        processes.prefix = add_host(processes, number, route.vehicle)
        link = processes.sim(speedup=30, home=route.stops[0].position)
        namespace = f"{user.namespace}/{route.vehicle}"
        processes.node("aoi_mavlink_bridge", namespace, connection=link, auto_start=True)

    def await_service_by(*names):
        user.until(
            lambda: {stop["vehicle"] for stop in user.devices.values()} == set(names),
            f"a plan for {names}",
        )
        assert user.devices.keys() == SITE.keys()
        owners = {name: stop["vehicle"] for name, stop in user.devices.items()}
        seen = {name: len(visits[name]) for name in names}
        user.until(
            lambda: all(
                name in [visit.frame_id for visit in visits[owner][seen[owner] :]]
                for name, owner in owners.items()
            ),
            "a visit to every device by its drone",
        )

    user.until(lambda: all(visits.values()), "every drone's first visit", 90)
    await_service_by(*NAMES)
    plans_before = len(own_plans["east"])
    ip("link set east nomaster")
    await_service_by("north", "west")
    assert "silent" in str(user.diagnostic("fleet"))
    assert len(own_plans["east"]) == plans_before
    ip("link set east master switch")
    await_service_by(*NAMES)
    user.until(lambda: all(s.message == "measured" for s in ages[-1].status), "fresh ages")
    assert {status.name for status in ages[-1].status} == SITE.keys()
    for log in folder.glob("*bridge.log"):  # The one that was cut off has flown on, too.
        assert log.read_text().count(": flying\n") == 1
        assert "returning" not in log.read_text()


if __name__ == "__main__":
    os.environ |= {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
        "ROS_LOCALHOST_ONLY": "0",
        "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",  # Shared memory would pass by the cables.
    }
    for step in ("link set lo up", "link add switch type bridge mcast_snooping 0"):
        ip(step)
    for step in ("addr add 10.0.0.1/24 dev switch", "link set switch up"):
        ip(step)
    ip("route add default dev switch")
    rclpy.init()
    with closing(Processes(Path(sys.argv[1]))) as started, closing(User()) as observer:
        fly(started, observer, Path(sys.argv[1]))

"""The bridge node's processor time under the 400 messages a second of PX4's companion link.

The vehicle is the simulated one, in real time, with PX4's other streams added. The peer is a
bare pymavlink loop that only receives the same messages.
"""

import os
import subprocess
import sys
import time
from contextlib import closing

import psutil

from aoi_planner.formats.device_file import read_device_list
from aoi_planner.mavlink.address import Address
from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.transport.link import Link
from aoi_planner.mavlink.transport.ports import free_udp_port
from aoi_planner.sim.example_site import EXAMPLE_SITE
from aoi_planner.sim.settings import SimSettings
from aoi_planner.sim.vehicle import Vehicle
from common import header, row

SECONDS = 30
NODE = [sys.executable, "-m", "aoi_planner.nodes.executables"]
ROS = ["--ros-args", "-r", f"__ns:=/load_{os.getpid()}", "--log-level", "warn"]
PEER = "import sys; from pymavlink import mavutil; link = mavutil.mavlink_connection(sys.argv[1])\n"
PEER += "while True: link.recv_match(blocking=True)"
OTHERS = [
    mav.MAVLink_attitude_message(1, *[0.1] * 6),
    mav.MAVLink_highres_imu_message(1, *[0.1] * 13, 1),
    mav.MAVLink_attitude_quaternion_message(1, *[0.1] * 7),
    mav.MAVLink_local_position_ned_message(1, *[0.1] * 6),
    mav.MAVLink_odometry_message(1, 1, 1, *[0.1] * 3, [1] * 4, *[0.1] * 6, [1] * 21, [1] * 21),
    mav.MAVLink_attitude_message(1, *[0.1] * 6),
    mav.MAVLink_vfr_hud_message(1, 1, 1, 1, 1, 1),
]


def processor_s(process):
    return sum(psutil.Process(process.pid).cpu_times()[:2])


def fly(seconds):
    """Each message is a datagram of its own, evenly spaced: the worst case for waking up."""
    began_s = time.monotonic()
    for slot in range(400 * seconds):
        time.sleep(max(0.0, began_s + slot / 400 - time.monotonic()))
        for message in links[0].receive(0):
            vehicle.receive(message, time.monotonic())
        if slot % 20 == 0:
            vehicle.advance(1, time.monotonic())
        if slot % 8 == 7:
            vehicle._streams.send_position()
        else:
            send(OTHERS[slot % 8])


def send(message):
    for link in links:
        link.send(message)


os.environ |= {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "MAVLINK20": "1"}
addresses = [f"127.0.0.1:{free_udp_port()}" for _ in range(2)]
links = [Link(f"udpout:{address}", Address(1, 1)) for address in addresses]
vehicle = Vehicle(send, read_device_list(EXAMPLE_SITE).server.position, SimSettings())
lines = [
    [*NODE, "bridge", *ROS, "-p", f"connection:=udpin:{addresses[0]}", "-p", "auto_start:=true"],
    [sys.executable, "-c", PEER, f"udpin:{addresses[1]}"],
    [*NODE, "planner", *ROS, "-p", f"devices_file:={EXAMPLE_SITE}", "-p", "state_file:=''"],
]
processes = [subprocess.Popen(line) for line in lines]
try:
    with closing(links[0]), closing(links[1]):
        fly(20)
        assert vehicle.commander.armed
        before_s = [processor_s(process) for process in processes]
        fly(SECONDS)
        shares = [(processor_s(p) - s) / SECONDS for p, s in zip(processes, before_s, strict=True)]
finally:
    for process in processes:
        process.terminate()
header("The bridge, share of a core", "A bare pymavlink loop", "Ratio")
row(f"{shares[0]:.1%}", f"{shares[1]:.1%}", f"{shares[0] / shares[1]:.1f}")

"""`aoi-planner demo`: starts the real nodes and the simulated vehicle."""

import math
import os
import tempfile
from argparse import Namespace
from contextlib import closing
from dataclasses import asdict
from importlib.util import find_spec
from pathlib import Path

from aoi_planner.cli.flags import settings_from
from aoi_planner.cli.processes import Processes
from aoi_planner.cli.site import load_site, tell_notes
from aoi_planner.formats.export import PICTURES, check_target, export
from aoi_planner.formats.files import write_atomically
from aoi_planner.mavlink.ports import free_udp_port
from aoi_planner.nodes.executables import ROS_MISSING
from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.plan import Plan
from aoi_planner.patrol.planning import make_plan
from aoi_planner.patrol.settings import PlanSettings, ReplanSettings
from aoi_planner.sim.example_site import EXAMPLE_SITE

_FLIGHT_S = 16.0  # Of real time, for about this many cycles:
_CYCLES = 6.0
_CAPACITY = 65_534


def run(arguments: Namespace) -> None:
    check_target(arguments.output, PICTURES)
    arguments.file = path = (arguments.file or EXAMPLE_SITE).expanduser()
    settings = settings_from(arguments, PlanSettings)
    site = load_site(arguments)
    if find_spec("rclpy") is None:
        raise InputError(ROS_MISSING)
    from aoi_planner.cli.demo_story import Story
    from aoi_planner.nodes.observer import observing

    print(f"Planning for the {len(site.devices)} devices of {path.name}.", flush=True)
    plan = make_plan(site, settings)  # Bad input stops here, before any process has started.
    tell_notes(site)
    speedup = math.ceil((_CYCLES * plan.routes[0].cycle_s + settings.altitude_m) / _FLIGHT_S)
    # A namespace and a port of its own keep the demo away from any real bridge or drone.
    namespace = f"/aoi_demo_{os.getpid()}"
    _keep_ros_on_this_machine()
    with (
        tempfile.TemporaryDirectory(prefix="aoi_demo_") as folder,
        closing(Processes(Path(folder), namespace)) as processes,
        observing(namespace) as observer,
    ):
        # Whatever form the user's file has, the site publisher gets a plain one.
        (listed,) = export(plan, Path(folder, "site.csv"), 1)
        _start(processes, listed, plan, settings, speedup)
        print(f"Started the planner, the bridge and a simulated PX4 at {speedup}x real time.")
        Story(observer, processes.check).tell(len(site.devices))
    from aoi_planner.formats.flight_picture import flight_picture

    picture = flight_picture(observer.flight, arguments.output.suffix.lower())
    write_atomically(arguments.output.expanduser(), picture)
    print(f"\nThe flown track and the ages are in {arguments.output}.")


def _keep_ros_on_this_machine() -> None:
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ.setdefault("ROS_LOCALHOST_ONLY", "1")
    else:
        os.environ.setdefault("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")


def _start(
    processes: Processes, path: Path, plan: Plan, settings: PlanSettings, speedup: int
) -> None:
    address = f"127.0.0.1:{free_udp_port()}"
    extent_m = max(plan.server.distance_m(stop.position) for stop in plan.devices)
    move_m = min(max(3 * ReplanSettings().move_threshold_m, extent_m / 2), 5000.0)
    radius = {"operating_radius_m": max(settings.operating_radius_m, extent_m + 2 * move_m)}
    server = {"server_latitude": plan.server.lat, "server_longitude": plan.server.lon}
    processes.start_node("planner", {**asdict(settings), **server, **radius, "state_file": ""})
    link = {"connection": f"udpin:{address}", "max_items": _CAPACITY}
    processes.start_node("bridge", {**link, "auto_start": True, **radius})
    processes.start_node("site_publisher", {"devices_file": str(path), "move_distance_m": move_m})
    processes.start_command(
        "sim",
        f"--connect=udpout:{address}",
        f"--home={plan.server}",
        f"--speedup={speedup}",
        f"--top-speed={settings.speed_mps}",
        f"--capacity={_CAPACITY}",
    )

"""Implements `aoi-planner demo`, which flies a site with the real nodes and simulated vehicles.

It starts the planner, a publisher of the devices' positions, and a bridge and a simulator for each
vehicle, each as a process of its own. The simulators run faster than real time, so that the demo is
short on a site of any size. `demo_story.py` narrates the flight, and at the end a picture of the
flown track and the ages is written. With `--live`, the live view shows the flight instead. Either
way the planner's history is left, to try `aoi-planner report` on.
"""

import csv
import io
import math
import os
import shlex
import sys
import tempfile
from argparse import Namespace
from contextlib import closing
from dataclasses import asdict, astuple, replace
from pathlib import Path

from aoi_planner.cli.flags import settings_from
from aoi_planner.cli.processes import Processes
from aoi_planner.cli.site import load_site, plan_settings, print_notes
from aoi_planner.core.errors import InputError
from aoi_planner.core.optional import optional_module
from aoi_planner.formats.export import PICTURES, check_target
from aoi_planner.formats.file_lock import lock_path
from aoi_planner.formats.files import write_atomically
from aoi_planner.formats.settings import TerrainSettings
from aoi_planner.mavlink.transport.ports import free_udp_port
from aoi_planner.model.plan import Plan
from aoi_planner.model.settings import ExchangeSettings
from aoi_planner.model.site import MAPPINGS, Site
from aoi_planner.nodes.demo.vehicle_setup import flags_for
from aoi_planner.nodes.executables import ROS_MISSING
from aoi_planner.planning.fleet.vehicle_slots import vehicle_slots
from aoi_planner.planning.planner import make_plan
from aoi_planner.planning.settings import PlanSettings, ReplanSettings, vehicle_names
from aoi_planner.sim.example_site import EXAMPLE_SITE
from aoi_planner.sitl.site_setup import SiteSetup
from aoi_planner.web.page import check_libraries

# The speed-up is chosen so that `_CYCLES` cycles take about `_FLIGHT_S` of real time.
_FLIGHT_S = 16.0
_CYCLES = 6.0
# The real time allowed for the upload and the start after a landing, and the time after which the
# planner gives a silent vehicle's devices to the others.
_TURNAROUND_S, _SILENCE_S = 3.0, 2.0
_MOST_SPEEDUP_WITH_A_PAYLOAD = 10.0  # A payload answers in real time.
_WATCHED_CYCLE_S = 20.0  # With the live view, a cycle takes about this much real time.
_MOST_LAPS = 65_535
_PLAN_ONLY = ("target_mai_s", "skip_unreachable")  # The planner node has no such parameters.
_CAPACITY = 65_534  # The simulator stores this many mission items, the most that it can be set to.


def run(arguments: Namespace) -> None:
    """Fly the given site, or else the example site, and write a picture of the flight."""
    check_target(arguments.output, PICTURES)
    arguments.file = path = (arguments.file or EXAMPLE_SITE).expanduser()
    settings = plan_settings(arguments)
    site = load_site(arguments)
    if optional_module("rclpy") is None:
        raise InputError(ROS_MISSING)
    if arguments.live:
        check_libraries()
    from aoi_planner.cli.demo_story import Story
    from aoi_planner.nodes.demo.observer import observing
    from aoi_planner.routing.warm_up import warm_up

    print(f"Planning for the {len(site.devices)} devices of {path.name}.", flush=True)
    plan = make_plan(site, settings)  # Bad input stops here, before any process has started.
    print_notes(site)
    warm_up(for_fleets=True)  # Otherwise the planner would compile while simulated time runs.
    if settings.wants_the_fewest:
        settings = replace(settings, vehicles=len(plan.routes))
    most_speedup = _MOST_SPEEDUP_WITH_A_PAYLOAD if settings.is_confirmed else math.inf
    if arguments.live:
        most_speedup = min(
            most_speedup, max(route.cycle_s for route in plan.routes) / _WATCHED_CYCLE_S
        )
    speedup, flight_s = _pace(plan, most_speedup)
    history = _new_history(arguments.output)
    # A namespace and ports of its own keep the demo away from any real bridge or vehicle.
    namespace = f"/aoi_demo_{os.getpid()}"
    _keep_ros_on_this_machine()
    with (
        tempfile.TemporaryDirectory(prefix="aoi_demo_") as folder,
        closing(Processes(Path(folder), namespace)) as processes,
        observing(namespace, vehicle_names(settings.vehicles)) as observer,
    ):
        files = {
            "devices_file": str(_plain_file(site, Path(folder))),
            **_zone_and_terrain_files(arguments),
        }
        files["history_file"] = str(history)
        if arguments.order:
            files["order_file"] = str(arguments.order.expanduser().resolve())
        reading = settings_from(arguments, TerrainSettings)
        flags = flags_for(SiteSetup.of(site, settings), arguments.terrain or (), reading)
        _start(processes, files, site, settings, speedup, flags, arguments.live)
        vehicles = "the bridge and a simulated PX4"
        if settings.vehicles > 1:
            vehicles = f"{settings.vehicles} bridges and {settings.vehicles} simulated PX4s"
        print(f"Started the planner, {vehicles} at {speedup}x real time.", flush=True)
        if arguments.live:
            print(f"For a report on it, also while it flies: {_report_command(history)}")
            Story(observer, processes, flight_s).fly_until_stopped()
        Story(observer, processes, flight_s).tell(len(plan.devices))
    lock_path(history).unlink(missing_ok=True)
    from aoi_planner.plots.flight_picture import flight_picture

    picture = flight_picture(observer.flight, arguments.output.suffix.lower())
    write_atomically(arguments.output, picture)
    print(f"\nThe flown track and the ages are in {arguments.output}.")
    print(f"For a report on its history: {_report_command(history)}")


def _new_history(picture: Path) -> Path:
    """Return the path of the demo's history, beside its picture. An earlier demo's is deleted."""
    path = picture.expanduser().resolve().with_name("demo-history.sqlite")
    try:
        for ending in ("", "-wal", "-shm"):
            Path(f"{path}{ending}").unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot replace {path}: {error.strerror}") from None
    return path


def _report_command(history: Path) -> str:
    """Return the command for a report. Under `scripts/demo`, ours is not on the user's path."""
    beside_python = Path(sys.executable).with_name("aoi-planner")
    is_a_module = Path(sys.argv[0]).name == "__main__.py" and beside_python.exists()
    program = _shortened(beside_python) if is_a_module else "aoi-planner"
    return shlex.join([program, "report", _shortened(history), "-o", "report.html"])


def _shortened(path: Path) -> str:
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def _zone_and_terrain_files(arguments: Namespace) -> dict[str, object]:
    """Return the parameters with which the planner reads the same zones and terrain."""
    given = {
        "fence_file": arguments.fence,
        "boundary_file": arguments.boundary,
        "terrain_file": arguments.terrain,
    }
    return {
        **{name: list(map(str, paths)) for name, paths in given.items() if paths},
        **{
            name: getattr(arguments, name)
            for name in ("ignore_zones", "server_elevation_m", *TerrainSettings.definitions())
        },
        "fence_crs": arguments.fence_crs or arguments.crs,
    }


def _keep_ros_on_this_machine() -> None:
    """Limit ROS discovery to this machine, unless the user has set that variable already."""
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ.setdefault("ROS_LOCALHOST_ONLY", "1")
    else:
        os.environ.setdefault("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")


def _pace(plan: Plan, most_speedup: float) -> tuple[int, float]:
    """Return the speed-up of the simulation, and the real time that the whole flight takes."""
    flight = plan.flight
    cycle_s = max(route.cycle_s * (plan.cycles_per_battery(route) or 1) for route in plan.routes)
    flown_s = _CYCLES * cycle_s + flight.altitude_m
    speedup = min(flown_s / _FLIGHT_S, most_speedup)
    if flight.endurance_s:
        # The upload and the start after a landing take real time. At too high a speed-up, they
        # would last longer on the vehicle's clock than the plan allows for a swap.
        speedup = min(speedup, max(flight.swap_time_s / _TURNAROUND_S, cycle_s / 100))
    return math.ceil(speedup), flown_s / math.ceil(speedup)


def _plain_file(site: Site, folder: Path) -> Path:
    """Write the site as a plain CSV file, and return its path.

    The nodes get this file whatever format the user's has, so they need no options for reading.
    """
    stream = io.StringIO()
    rows = [
        (device.id, *astuple(device.position), *(getattr(device, name) for name in MAPPINGS))
        for device in (site.server_device, *site.all_devices)
    ]
    csv.writer(stream).writerows([("id", "lat", "lon", *MAPPINGS), *rows])
    write_atomically(folder / "site.csv", stream.getvalue())
    return folder / "site.csv"


def _start(
    processes: Processes,
    files: dict[str, object],
    site: Site,
    settings: PlanSettings,
    speedup: int,
    vehicle_flags: list[str],
    is_live: bool,
) -> None:
    """Start the planner, the site publisher, and a bridge and a simulator for each vehicle."""
    if is_live:
        processes.start_node("live_view", {"control": True, "port": 0})
    distances_m = site.server.distances_m(list(site.devices.values()))
    extent_m = float(distances_m[distances_m <= settings.operating_radius_m].max())
    # The device must move far enough to cause a replan, and stay within the operating radius.
    move_m = min(max(3 * ReplanSettings().move_threshold_m, extent_m / 2), 5000.0)
    limits = {
        "operating_radius_m": max(settings.operating_radius_m, extent_m + 2 * move_m),
        "max_items": _CAPACITY if settings.vehicles == 1 else settings.max_items,
    }
    planner = {name: value for name, value in asdict(settings).items() if name not in _PLAN_ONLY}
    planner |= {**limits, **files, "state_file": ""}
    planner |= {"server_latitude": site.server.lat, "server_longitude": site.server.lon}
    # Positions come by topic, so the planner needs the file only for the devices' own values.
    if not (site.holds_s or site.ranges_m or site.age_limits_s or site.kinds):
        del planner["devices_file"]
    processes.start_node("planner", {**planner, "vehicle_timeout_s": _SILENCE_S})
    listed = {"devices_file": files["devices_file"], "move_distance_m": move_m}
    processes.start_node("site_publisher", listed)
    names = vehicle_names(settings.vehicles)
    for slot in vehicle_slots(names, site, settings):
        address = f"127.0.0.1:{free_udp_port()}"
        bridge = {"connection": f"udpin:{address}", "auto_start": True, **limits}
        bridge["backlog_file"] = ""
        bridge |= {"auto_start_timeout_s": 0.0, **({"laps": _MOST_LAPS} if is_live else {})}
        bridge |= asdict(ExchangeSettings.among(planner))
        namespace = slot.vehicle if len(names) > 1 else ""
        processes.start_node("bridge", bridge, namespace)
        if settings.is_confirmed:  # A failure would replan, and spoil the comparison of the MAI.
            processes.start_node("example_payload", {"failure_rate": 0.0}, namespace)
        processes.start_command(
            f"{slot.vehicle} sim",
            "sim",
            f"--connect=udpout:{address}",
            f"--home={slot.pad}",
            f"--speedup={speedup}",
            f"--top-speed={settings.speed_mps}",
            f"--capacity={_CAPACITY}",
            *vehicle_flags,
        )

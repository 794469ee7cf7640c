"""What the launch files share."""

import atexit
import shutil
import tempfile
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, ExecuteProcess
from launch_ros.actions import Node
from launch_ros.substitutions import ExecutableInPackage

from aoi_planner.formats.device_file import read_listing, site_of
from aoi_planner.formats.fence_file import fenced
from aoi_planner.formats.settings import ReadSettings
from aoi_planner.patrol.berths import berths
from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.geodesy import Position, parse_position
from aoi_planner.patrol.settings import PlanSettings, vehicle_names
from aoi_planner.patrol.site import Site
from aoi_planner.sim.example_site import EXAMPLE_SITE
from aoi_planner.sim.px4_sitl import px4_invocation

PACKAGE = "aoi_planner"
Arguments = dict[str, str]

_PLANNER_ARGUMENTS = {
    "algorithm": str,
    "speed_mps": float,
    "altitude_m": float,
    "state_file": str,
    "fence_file": str,
    "endurance_s": float,
    "swap_time_s": float,
}


def argument(name: str, default: str, description: str, *choices: str) -> Any:
    return DeclareLaunchArgument(
        name, default_value=default, description=description, choices=list(choices) or None
    )


def patrol_arguments(config: str) -> list[Any]:
    """An empty argument leaves the parameter to the config file."""
    return [
        argument("config", config and shared(config), "The nodes' parameter file"),
        argument("namespace", "", "The namespace of all nodes"),
        argument("devices_file", "", "A file of devices"),
        *(argument(name, "", how.help) for name, how in ReadSettings.definitions().items()),
        argument("server", "", "LAT,LON of the server, if the file has no entry 'server'"),
        *(argument(name, "", f"Overrides the planner's {name}") for name in _PLANNER_ARGUMENTS),
        argument("rviz", "false", "Show the patrol in RViz", "true", "false"),
    ]


def bridge_arguments() -> list[Any]:
    return [
        argument(
            "connection", "", "Overrides the bridge's link, such as serial:/dev/ttyACM0:57600"
        ),
        argument("auto_start", "", "true arms and starts without a call to vehicle/start"),
    ]


def patrol_nodes(given: Arguments) -> list[Any]:
    """The planner, the bridge and, if asked for, RViz."""
    return [*_planner(given), bridge(given)]


def bridge(given: Arguments) -> Any:
    overrides: dict[str, object] = (
        {"connection": given["connection"]} if given["connection"] else {}
    )
    if start := given["auto_start"]:  # Any other word goes on to the bridge, which refuses it.
        overrides["auto_start"] = {"true": True, "false": False}.get(start.lower(), start)
    return _node("aoi_mavlink_bridge", given, overrides)


def simulated_site(given: Arguments) -> tuple[Position, list[Any]]:
    """The server, and a patrol whose devices report from a site publisher."""
    site, nodes = _simulated_planner(given)
    return site.server, [*nodes, bridge(given)]


def simulated_fleet(given: Arguments) -> tuple[dict[str, Position], list[Any]]:
    """Each drone's own point at the server, and the same without bridges."""
    site, nodes = _simulated_planner(given)
    site = fenced(site, Path(given["fence_file"])) if given["fence_file"] else site
    names = vehicle_names(given["vehicles"])
    if len(names) < 2:
        raise InputError("a fleet has two drones or more; demo.launch.py flies one")
    return {berth.vehicle: berth.pad for berth in berths(names, site, PlanSettings())}, nodes


def built_in_vehicle(address: str, home: Position, speedup: str) -> Any:
    flags = [f"--connect=udpout:{address}", f"--home={home}", f"--speedup={speedup}"]
    command = [ExecutableInPackage("aoi-planner", PACKAGE), "sim", *flags]
    return ExecuteProcess(cmd=command, name="vehicle", output="screen")


def px4(
    px4_dir: Path, simulator: str, home: Position, speedup: str, headless: bool, instance: int = 0
) -> Any:
    scratch = Path(tempfile.mkdtemp(prefix="aoi_px4_"))
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    how = px4_invocation(px4_dir, simulator, home, scratch, speedup, headless, instance)
    return ExecuteProcess(
        cmd=how.command, cwd=str(how.folder), additional_env=how.environment, output="screen"
    )


def _simulated_planner(given: Arguments) -> tuple[Site, list[Any]]:
    path = Path(given["devices_file"] or EXAMPLE_SITE)
    server = parse_position(given["server"]) if given["server"] else None
    listing = read_listing(path, ReadSettings(**_reading(given)))
    site = site_of(listing, server, "pass server:=LAT,LON")
    # Holds are in the file alone.
    listed = {"devices_file": str(path) if site.holds_s else "", "server": str(site.server)}
    publisher = _node("aoi_site_publisher", given, {"devices_file": str(path), **_reading(given)})
    return site, [*_planner({**given, **listed}), publisher]


def _planner(given: Arguments) -> list[Any]:
    kinds = {**_PLANNER_ARGUMENTS, "devices_file": str, "vehicles": str}
    overrides = {name: kind(given[name]) for name, kind in kinds.items() if given.get(name)}
    if given["server"]:
        server = parse_position(given["server"])
        overrides |= {"server_latitude": server.lat, "server_longitude": server.lon}
    nodes = [_node("aoi_planner_node", given, overrides | _reading(given))]
    if given["rviz"] == "true":
        view = ["-d", shared("patrol.rviz")]
        nodes.append(
            Node(package="rviz2", executable="rviz2", namespace=given["namespace"], arguments=view)
        )
    return nodes


def _reading(given: Arguments) -> dict[str, Any]:
    return {name: given[name] for name in ReadSettings.definitions() if given[name]}


def _node(executable: str, given: Arguments, overrides: dict[str, object]) -> Any:
    config = Path(given["config"]).expanduser()
    if not config.is_file():  # launch_ros would only warn, and fly with the defaults.
        raise FileNotFoundError(f"the config file {config} does not exist")
    return Node(
        package=PACKAGE,
        executable=executable,
        # Named, so that the overrides are filed under the node's name and win over the config.
        name=executable.removesuffix("_node"),
        namespace=given["namespace"],
        parameters=[str(config), *([overrides] if overrides else [])],
        output="screen",
    )


def shared(name: str) -> str:
    return str(Path(get_package_share_directory(PACKAGE), "config", name))

"""What the launch files share."""

from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument
from launch_ros.actions import Node

from aoi_planner.formats.device_file import read_listing, site_of
from aoi_planner.formats.settings import ReadSettings
from aoi_planner.patrol.geodesy import Position, parse_position
from aoi_planner.sim.example_site import EXAMPLE_SITE

PACKAGE = "aoi_planner"
Arguments = dict[str, str]

_PLANNER_ARGUMENTS = {
    "algorithm": str,
    "speed_mps": float,
    "altitude_m": float,
    "state_file": str,
}


def argument(name: str, default: str, description: str, *choices: str) -> Any:
    return DeclareLaunchArgument(
        name, default_value=default, description=description, choices=list(choices) or None
    )


def patrol_arguments(config: str) -> list[Any]:
    """An empty argument leaves the parameter to the config file."""
    return [
        argument("config", _shared(config), "The nodes' parameter file"),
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
    kinds = {**_PLANNER_ARGUMENTS, "devices_file": str}
    planner = {name: kind(given[name]) for name, kind in kinds.items() if given[name]}
    planner |= _reading(given)
    if given["server"]:
        server = parse_position(given["server"])
        planner |= {"server_latitude": server.lat, "server_longitude": server.lon}
    bridge: dict[str, object] = {"connection": given["connection"]} if given["connection"] else {}
    if start := given["auto_start"]:  # Any other word goes on to the bridge, which refuses it.
        bridge["auto_start"] = {"true": True, "false": False}.get(start.lower(), start)
    nodes = [
        _node("aoi_planner_node", given, planner),
        _node("aoi_mavlink_bridge", given, bridge),
    ]
    if given["rviz"] == "true":
        view = ["-d", _shared("patrol.rviz")]
        nodes.append(
            Node(package="rviz2", executable="rviz2", namespace=given["namespace"], arguments=view)
        )
    return nodes


def simulated_site(given: Arguments) -> tuple[Position, list[Any]]:
    """The server, and a patrol whose devices report from a site publisher."""
    path = Path(given["devices_file"] or EXAMPLE_SITE)
    server = parse_position(given["server"]) if given["server"] else None
    listing = read_listing(path, ReadSettings(**_reading(given)))
    server = site_of(listing, server, "pass server:=LAT,LON").server
    patrol = patrol_nodes({**given, "devices_file": "", "server": str(server)})
    return server, [
        *patrol,
        _node("aoi_site_publisher", given, {"devices_file": str(path), **_reading(given)}),
    ]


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


def _shared(name: str) -> str:
    return str(Path(get_package_share_directory(PACKAGE), "config", name))

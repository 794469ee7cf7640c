"""Makes the launch actions for the planner, the bridge and RViz."""

from typing import Any

from launch_ros.actions import Node

from aoi_planner.core.geodesy import parse_position
from aoi_planner.formats.settings import ReadSettings
from aoi_planner.nodes.launching.arguments import PLANNER_ARGUMENTS, Arguments, number
from aoi_planner.nodes.launching.config_file import config_path
from aoi_planner.nodes.launching.description import PACKAGE, shipped_config


def planner_overrides(given: Arguments) -> dict[str, Any]:
    """Return the planner's parameters that the launch arguments set."""
    texts = dict.fromkeys(("devices_file", "vehicles", *ReadSettings.definitions()), str)
    overrides: dict[str, Any] = {
        name: number(given, name) if kind is float else given[name]
        for name, kind in (PLANNER_ARGUMENTS | texts).items()
        if given.get(name)
    }
    if given["server"]:
        server = parse_position(given["server"])
        overrides |= {"server_latitude": server.lat, "server_longitude": server.lon}
    return overrides


def planner(given: Arguments) -> list[Any]:
    """Return the planner and, if they were asked for, the live view and RViz."""
    nodes = [node("aoi_planner_node", given, planner_overrides(given))]
    if given["live"] == "true":
        overrides: dict[str, Any] = {"address": given["address"]} if given["address"] else {}
        overrides |= {"port": number(given, "port")} if given["port"] else {}
        nodes.append(node("aoi_live_view", given, overrides | _switch(given, "control")))
    if given["rviz"] == "true":
        view = ["-d", shipped_config("patrol.rviz")]
        nodes.append(
            Node(package="rviz2", executable="rviz2", namespace=given["namespace"], arguments=view)
        )
    return nodes


def bridge(given: Arguments) -> list[Any]:
    """Return the bridge with the arguments that were given, and the example payload if wanted."""
    overrides: dict[str, Any] = {
        name: given[name] for name in ("connection", "exchange") if given[name]
    }
    if given["exchange_timeout_s"]:
        overrides["exchange_timeout_s"] = number(given, "exchange_timeout_s")
    nodes = [node("aoi_mavlink_bridge", given, overrides | _switch(given, "auto_start"))]
    if given["exchange"] == "confirmed" and given.get("example_payload") == "true":
        nodes.append(node("aoi_example_payload", given, {}))
    return nodes


def _switch(given: Arguments, name: str) -> dict[str, Any]:
    """Return the parameter for a true or false. Any other word goes on, for its node to refuse."""
    word = given[name]
    return {name: {"true": True, "false": False}.get(word.lower(), word)} if word else {}


def node(executable: str, given: Arguments, overrides: dict[str, Any]) -> Any:
    """Return one of our nodes, whose parameters are the config file's and then `overrides`."""
    return Node(
        package=PACKAGE,
        executable=executable,
        # With a name, the overrides are filed under that name and so win over the config file.
        name=executable.removesuffix("_node"),
        namespace=given["namespace"],
        parameters=[str(config_path(given)), *([overrides] if overrides else [])],
        output="screen",
    )

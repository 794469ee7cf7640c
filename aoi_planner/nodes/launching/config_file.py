"""Reads what a config file sets for one node, before that node has been started.

A launch file needs this to put simulated vehicles where the planner will expect them.
"""

from pathlib import Path
from typing import Any

from rclpy.context import Context
from rclpy.node import Node

from aoi_planner.core.errors import InputError
from aoi_planner.nodes.given_parameters import GivenParameters
from aoi_planner.nodes.launching.arguments import Arguments
from aoi_planner.nodes.planner.site_settings import SiteSettings


def config_path(given: Arguments) -> Path:
    """Return the path in the `config` argument. Raise `InputError` if there is no such file."""
    path = Path(given["config"]).expanduser()
    if not path.is_file():  # launch_ros would only warn, and fly with the defaults.
        raise InputError(f"the config file {path} does not exist")
    return path


def configured_parameters(given: Arguments, node_name: str) -> dict[str, Any]:
    """Return the parameters that the config file gives to the node of this name.

    ROS has rules of its own for wildcards, namespaces and types in such a file. To follow them
    exactly, this makes a node of that name for a moment, and asks it.
    """
    path, context = config_path(given), Context()
    arguments = ["--ros-args", "--params-file", str(path)]
    try:
        context.init(args=arguments, initialize_logging=False)
    except RuntimeError as error:
        raise InputError(f"{path} is no parameter file: {' '.join(str(error).split())}") from None
    try:
        node = Node(
            node_name,
            namespace=given["namespace"],
            context=context,
            enable_rosout=False,
            start_parameter_services=False,
            automatically_declare_parameters_from_overrides=True,
        )
        found = {
            name: parameter.value for name, parameter in node.get_parameters_by_prefix("").items()
        }
        written, full_name = GivenParameters(arguments), node.get_fully_qualified_name()
        for name, definition in SiteSettings.definitions().items():
            if name in found and isinstance(definition.default, str):
                found[name] = written.as_text(full_name, name, found[name])
        node.destroy_node()
    finally:
        context.try_shutdown()
    return found

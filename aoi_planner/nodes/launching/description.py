"""Makes the description that a launch file returns: its arguments, and then its actions."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from aoi_planner.core.options import spelling_options
from aoi_planner.nodes.launching.arguments import LAUNCH_ARGUMENTS, Argument, Arguments
from aoi_planner.nodes.parameters import as_launch_argument

PACKAGE = "aoi_planner"


def describe(launch_file: str, make_actions: Callable[[Arguments], list[Any]]) -> Any:
    """Return a launch description that declares the arguments of this launch file.

    `launch_file` is a key of `LAUNCH_ARGUMENTS`. When the launch runs, `make_actions` is called
    with the values of the arguments, and returns what to start.
    """

    def actions(context: Any) -> list[Any]:
        with spelling_options(as_launch_argument):
            return make_actions(dict(context.launch_configurations))

    declarations = map(_declaration, LAUNCH_ARGUMENTS[launch_file])
    return LaunchDescription([*declarations, OpaqueFunction(function=actions)])


def shipped_config(name: str) -> str:
    """Return the path of a file in the package's `config` folder."""
    return str(Path(get_package_share_directory(PACKAGE), "config", name))


def _declaration(argument: Argument) -> Any:
    is_config_file = argument.name == "config" and argument.default
    return DeclareLaunchArgument(
        argument.name,
        default_value=shipped_config(argument.default) if is_config_file else argument.default,
        description=argument.description,
        choices=list(argument.choices) or None,
    )

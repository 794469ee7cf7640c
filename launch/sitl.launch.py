"""The patrol on PX4 SITL: attaches to a running one, or starts the one in `px4_dir`."""

from pathlib import Path

from launch import LaunchContext, LaunchDescription
from launch.actions import OpaqueFunction

from aoi_planner.nodes.launching import (
    argument,
    bridge_arguments,
    patrol_arguments,
    px4,
    simulated_site,
)


def _actions(context: LaunchContext) -> list[object]:
    given = context.launch_configurations
    home, nodes = simulated_site(given)
    if not given["px4_dir"]:
        return nodes
    tree, headless = Path(given["px4_dir"]), given["headless"] == "true"
    return [px4(tree, given["simulator"], home, given["speedup"], headless), *nodes]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            *patrol_arguments("sitl.yaml"),
            *bridge_arguments(),
            argument("px4_dir", "", "A PX4 source tree with SITL built; empty attaches instead"),
            argument("simulator", "gz", "Gazebo, or PX4's own SIH", "gz", "sih"),
            argument("headless", "false", "Run Gazebo without its window", "true", "false"),
            argument("speedup", "1", "PX4_SIM_SPEED_FACTOR"),
            OpaqueFunction(function=_actions),
        ]
    )

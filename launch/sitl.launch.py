"""The patrol on PX4 SITL: attaches to a running one, or starts the one in `px4_dir`."""

from launch import LaunchContext, LaunchDescription
from launch.actions import OpaqueFunction

from aoi_planner.nodes.launching.arguments import (
    argument,
    bridge_arguments,
    patrol_arguments,
    px4_arguments,
)
from aoi_planner.nodes.launching.patrol import bridge
from aoi_planner.nodes.launching.simulated_site import SimulatedSite
from aoi_planner.nodes.launching.vehicles import px4_vehicles


def _actions(context: LaunchContext) -> list[object]:
    given = dict(context.launch_configurations)
    site = SimulatedSite(given)
    return [*px4_vehicles(given, [site.server], site.speedup), *site.nodes(), bridge(given)]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            *patrol_arguments("sitl.yaml"),
            *bridge_arguments(),
            *px4_arguments(simulator="gz"),
            argument("speedup", "1", "Simulated seconds per real second"),
            OpaqueFunction(function=_actions),
        ]
    )

"""The planner and the bridge, for a real drone. Nothing arms until `vehicle/start` is called."""

from launch import LaunchContext, LaunchDescription
from launch.actions import OpaqueFunction

from aoi_planner.nodes.launching.arguments import bridge_arguments, patrol_arguments
from aoi_planner.nodes.launching.patrol import bridge, planner


def _actions(context: LaunchContext) -> list[object]:
    given = dict(context.launch_configurations)
    return [*planner(given), bridge(given)]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [*patrol_arguments("patrol.yaml"), *bridge_arguments(), OpaqueFunction(function=_actions)]
    )

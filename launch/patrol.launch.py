"""The planner and the bridge, for a real drone. Nothing arms until `vehicle/start` is called."""

from launch import LaunchContext, LaunchDescription
from launch.actions import OpaqueFunction

from aoi_planner.nodes.launching import bridge_arguments, patrol_arguments, patrol_nodes


def _actions(context: LaunchContext) -> list[object]:
    return patrol_nodes(context.launch_configurations)


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [*patrol_arguments("patrol.yaml"), *bridge_arguments(), OpaqueFunction(function=_actions)]
    )

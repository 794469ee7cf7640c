"""The patrol on the built-in simulated vehicle, with a device that moves now and then."""

from launch import LaunchContext, LaunchDescription
from launch.actions import OpaqueFunction

from aoi_planner.mavlink.ports import free_udp_port
from aoi_planner.nodes.launching import argument, built_in_vehicle, patrol_arguments, simulated_site


def _actions(context: LaunchContext) -> list[object]:
    given = context.launch_configurations
    # A port of its own, so that the automatic start can reach no other vehicle.
    address = f"127.0.0.1:{free_udp_port()}"
    home, nodes = simulated_site({**given, "connection": f"udpin:{address}", "auto_start": "true"})
    return [*nodes, built_in_vehicle(address, home, given["speedup"])]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            *patrol_arguments("demo.yaml"),
            argument("speedup", "20", "Simulated seconds per real second"),
            OpaqueFunction(function=_actions),
        ]
    )

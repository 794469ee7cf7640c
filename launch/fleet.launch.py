"""One planner and several drones: built-in simulated vehicles, or instances of PX4 SITL."""

from pathlib import Path

from launch import LaunchContext, LaunchDescription
from launch.actions import OpaqueFunction

from aoi_planner.mavlink.ports import free_udp_port
from aoi_planner.nodes import launching
from aoi_planner.nodes.launching import argument

_PX4_PORT = 14540


def _actions(context: LaunchContext) -> list[object]:
    given = dict(context.launch_configurations)
    built_in = given["autopilot"] == "sim"
    given["config"] = given["config"] or launching.shared("demo.yaml" if built_in else "sitl.yaml")
    pads, actions = launching.simulated_fleet(given)
    for instance, (name, pad) in enumerate(pads.items()):
        address = f"127.0.0.1:{free_udp_port() if built_in else _PX4_PORT + instance}"
        # Only a vehicle on a port of our own is started without being asked.
        start = given["auto_start"] or str(built_in)
        own = {"namespace": f"{given['namespace'].rstrip('/')}/{name}", "auto_start": start}
        actions.append(launching.bridge({**given, **own, "connection": f"udpin:{address}"}))
        if built_in:
            actions.append(launching.built_in_vehicle(address, pad, given["speedup"] or "20"))
        elif given["px4_dir"]:
            tree, speedup = Path(given["px4_dir"]), given["speedup"] or "1"
            actions.append(launching.px4(tree, "sih", pad, speedup, True, instance))
    return actions


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            *launching.patrol_arguments(""),
            argument("vehicles", "3", "How many drones, or their names parted by commas"),
            argument(
                "autopilot",
                "sim",
                "Built-in vehicles, or PX4 SITL instances 0, 1, ...",
                "sim",
                "px4",
            ),
            argument("px4_dir", "", "A PX4 source tree to start SIH from; empty attaches instead"),
            argument("auto_start", "", "Start without calls to vehicle/start; true for sim"),
            argument("speedup", "", "Simulated seconds per real second: 20 for sim, 1 for px4"),
            OpaqueFunction(function=_actions),
        ]
    )

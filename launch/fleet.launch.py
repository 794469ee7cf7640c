"""Launches one planner and several vehicles, which are built-in ones or instances of PX4 SITL."""

from launch import LaunchDescription

from aoi_planner.core.errors import InputError
from aoi_planner.mavlink.transport.ports import free_udp_port
from aoi_planner.nodes.launching.arguments import Arguments
from aoi_planner.nodes.launching.description import describe, shipped_config
from aoi_planner.nodes.launching.patrol import bridge
from aoi_planner.nodes.launching.simulated_site import SimulatedSite
from aoi_planner.nodes.launching.vehicles import built_in_vehicle, px4_vehicles

# PX4 SITL instance 0 sends to this UDP port, instance 1 to the next, and so on up to instance 9.
_PX4_PORT = 14540
_MOST_PX4_INSTANCES = 10


def _actions(given: Arguments) -> list[object]:
    built_in = given["autopilot"] == "sim"
    given["config"] = given["config"] or shipped_config("demo.yaml" if built_in else "sitl.yaml")
    given["speedup"] = given["speedup"] or ("20" if built_in else "1")
    # Only a vehicle on a port of our own is started without being asked.
    given["auto_start"] = given["auto_start"] or str(built_in)
    site = SimulatedSite(given)
    pads = site.pads()
    if not built_in and len(pads) > _MOST_PX4_INSTANCES:
        raise InputError(f"PX4 SITL has ports for {_MOST_PX4_INSTANCES} vehicles, not {len(pads)}")
    actions = [] if built_in else px4_vehicles(given, site.setup, list(pads.values()), site.speedup)
    for instance, (name, pad) in enumerate(pads.items()):
        address = f"127.0.0.1:{free_udp_port() if built_in else _PX4_PORT + instance}"
        namespace = f"{given['namespace'].rstrip('/')}/{name}"
        actions += bridge(given | {"namespace": namespace, "connection": f"udpin:{address}"})
        if built_in:
            actions.append(built_in_vehicle(address, pad, site.vehicle_flags))
    return [*actions, *site.nodes()]


def generate_launch_description() -> LaunchDescription:
    return describe("fleet", _actions)

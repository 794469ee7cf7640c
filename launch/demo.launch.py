"""Launches a patrol on the built-in simulated vehicle, with a device that moves now and then."""

from launch import LaunchDescription

from aoi_planner.mavlink.transport.ports import free_udp_port
from aoi_planner.nodes.launching.arguments import Arguments
from aoi_planner.nodes.launching.description import describe
from aoi_planner.nodes.launching.patrol import bridge
from aoi_planner.nodes.launching.simulated_site import SimulatedSite
from aoi_planner.nodes.launching.vehicles import built_in_vehicle


def _actions(given: Arguments) -> list[object]:
    site = SimulatedSite(given)
    # The link gets a port of its own, so that the automatic start can reach no other vehicle.
    address = f"127.0.0.1:{free_udp_port()}"
    return [
        *site.nodes(),
        *bridge(given | {"connection": f"udpin:{address}", "auto_start": "true"}),
        built_in_vehicle(address, site.server, site.vehicle_flags),
    ]


def generate_launch_description() -> LaunchDescription:
    return describe("demo", _actions)

"""Launches a patrol on PX4 SITL. It starts the PX4 in `px4_dir`, or attaches to a running one."""

from launch import LaunchDescription

from aoi_planner.nodes.launching.arguments import Arguments
from aoi_planner.nodes.launching.description import describe
from aoi_planner.nodes.launching.patrol import bridge
from aoi_planner.nodes.launching.simulated_site import SimulatedSite
from aoi_planner.nodes.launching.vehicles import px4_vehicles


def _actions(given: Arguments) -> list[object]:
    site = SimulatedSite(given)
    vehicles = px4_vehicles(given, site.setup, [site.server], site.speedup)
    return [*vehicles, *site.nodes(), *bridge(given)]


def generate_launch_description() -> LaunchDescription:
    return describe("sitl", _actions)

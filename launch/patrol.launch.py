"""Launches the planner and the bridge for a real vehicle.

Nothing arms until `vehicle/start` is called, unless `auto_start` is set.
"""

from launch import LaunchDescription

from aoi_planner.nodes.launching.arguments import Arguments
from aoi_planner.nodes.launching.description import describe
from aoi_planner.nodes.launching.patrol import bridge, planner


def _actions(given: Arguments) -> list[object]:
    return [*planner(given), *bridge(given)]


def generate_launch_description() -> LaunchDescription:
    return describe("patrol", _actions)

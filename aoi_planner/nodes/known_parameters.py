"""Lists the parameters of all our nodes, so that each node can recognise those of the others.

A node's module is imported only when its parameters are asked for, because that takes time which a
start without mistakes need not spend.
"""

from collections.abc import Callable, Collection
from importlib import import_module


def _planner() -> Collection[str]:
    from aoi_planner.nodes.planner.site_settings import FLEET_PARAMETERS, SiteSettings
    from aoi_planner.planning.replanning.live_settings import LIVE_DEFINITIONS

    return [*SiteSettings.definitions(), *FLEET_PARAMETERS, *LIVE_DEFINITIONS]


def _settings(module: str, group: str) -> Callable[[], Collection[str]]:
    return lambda: getattr(import_module(f"aoi_planner.nodes.{module}"), group).definitions()


KNOWN_PARAMETERS = {
    "aoi_planner": _planner,
    "aoi_mavlink_bridge": _settings("bridge.node", "BridgeSettings"),
    "aoi_live_view": _settings("live.node", "ViewSettings"),
    "aoi_site_publisher": _settings("demo.site_publisher", "PublisherSettings"),
    "aoi_example_payload": _settings("demo.example_payload", "PayloadSettings"),
    "aoi_gazebo_scene": _settings("demo.gazebo_scene", "SceneSettings"),
}
"""A function that returns each node's parameters, by the node's name unless that is remapped."""

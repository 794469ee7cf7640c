"""Defines the node that shows the plan's devices in the Gazebo that a launch file started."""

from dataclasses import dataclass

from rclpy.node import Node

from aoi_planner.core.geodesy import Position
from aoi_planner.core.settings import Settings, setting
from aoi_planner.model.plan import Plan
from aoi_planner.nodes.clocks import steady_timer
from aoi_planner.nodes.diagnostics import publish_faults
from aoi_planner.nodes.parameters import declare
from aoi_planner.nodes.plan_topic import subscribe_to_plans
from aoi_planner.sitl.scene import NoAnswerError, Scene
from aoi_planner.sitl.world import WorldFrame

_PERIOD_S = 0.5
_FAILURES_BEFORE_WARNING = 10  # The first requests may come before Gazebo has started.


@dataclass(frozen=True)
class SceneSettings(Settings):
    """Holds the name of the running Gazebo world, and where that world lies on Earth."""

    world: str = setting("", "The name of the running world")
    origin_latitude: float = setting(0.0, "Where the world's origin lies", limits=(-90, 90))
    origin_longitude: float = setting(0.0, "See origin_latitude", limits=(-180, 180))
    ground_z_m: float = setting(0.0, "The height at which the devices stand")


class GazeboScene(Node):
    """Keeps a model in Gazebo at the position of each device of the latest plan.

    Its timer blocks until Gazebo answers, which is harmless in a node with no other work.
    """

    def __init__(self) -> None:
        super().__init__("aoi_gazebo_scene")
        publish_faults(self)
        settings = declare(self, SceneSettings, fixed=True)
        origin = Position(settings.origin_latitude, settings.origin_longitude)
        self._scene = Scene(settings.world, WorldFrame(origin, settings.ground_z_m))
        self._devices: dict[str, Position] = {}
        self._failures = 0
        subscribe_to_plans(self, self._on_plan)
        steady_timer(self, _PERIOD_S, self._update)

    def close(self) -> None:
        """Do nothing, because this node has no thread to stop."""

    def _on_plan(self, plan: Plan) -> None:
        self._devices = plan.device_positions

    def _update(self) -> None:
        try:
            self._scene.show(self._devices)
        except NoAnswerError as error:
            self._failures += 1
            if self._failures == _FAILURES_BEFORE_WARNING:
                self.get_logger().warning(f"Gazebo does not show the devices yet: {error}")
        else:
            self._failures = 0

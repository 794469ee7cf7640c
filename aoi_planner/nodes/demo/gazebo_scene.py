"""Defines the node that shows the plan in the Gazebo that a launch file started."""

from dataclasses import dataclass
from pathlib import Path

from rclpy.node import Node

from aoi_planner.core.settings import Settings, setting
from aoi_planner.model.plan import Plan
from aoi_planner.nodes.clocks import steady_timer
from aoi_planner.nodes.diagnostics import publish_faults
from aoi_planner.nodes.parameters import declare
from aoi_planner.nodes.plan_topic import subscribe_to_plans
from aoi_planner.sitl.scene import NoAnswerError, Scene, follow

_PERIOD_S = 0.5
_FOLLOW_TRIES = 30  # The window may never open, or may have been closed.
_FAILURES_BEFORE_WARNING = 10  # The first requests may come before Gazebo has started.


@dataclass(frozen=True)
class SceneSettings(Settings):
    """Holds the name of the running Gazebo world, and what is needed to draw in it."""

    world: str = setting("", "The name of the running world")
    folder: str = setting("", "The simulation's own folder")
    visible_size_m: float = setting(0.0, "The least size of what is to be seen from afar")
    followed: str = setting("", "The model that the window is to follow")


class GazeboScene(Node):
    """Keeps the devices, the routes and the zones of the latest plan in Gazebo.

    Its timer blocks until Gazebo answers, which is harmless in a node with no other work.
    """

    def __init__(self) -> None:
        super().__init__("aoi_gazebo_scene")
        publish_faults(self)
        settings = declare(self, SceneSettings, fixed=True)
        self._scene = Scene(settings.world, Path(settings.folder), settings.visible_size_m)
        self._plan: Plan | None = None
        self._failures = 0
        self._followed, self._follow_tries = settings.followed, _FOLLOW_TRIES
        subscribe_to_plans(self, self._on_plan)
        steady_timer(self, _PERIOD_S, self._update)

    def close(self) -> None:
        """Do nothing, because this node has no thread to stop."""

    def _on_plan(self, plan: Plan) -> None:
        self._plan = plan

    def _update(self) -> None:
        if self._plan is None:
            return
        if self._followed and self._follow_tries:
            self._follow_tries = 0 if follow(self._followed) else self._follow_tries - 1
        try:
            self._scene.show(self._plan)
        except NoAnswerError as error:
            self._failures += 1
            if self._failures == _FAILURES_BEFORE_WARNING:
                self.get_logger().warning(f"Gazebo does not show the plan yet: {error}")
        else:
            self._failures = 0

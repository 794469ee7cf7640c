"""Makes the launch actions for simulated vehicles, which are built-in ones or PX4 SITL."""

import atexit
import os
import shutil
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from launch.actions import ExecuteProcess, LogInfo, Shutdown
from launch_ros.actions import Node
from launch_ros.substitutions import ExecutableInPackage

from aoi_planner.core.geodesy import Position
from aoi_planner.nodes.demo.gazebo_scene import SceneSettings
from aoi_planner.nodes.launching.arguments import Arguments, number
from aoi_planner.nodes.launching.description import PACKAGE
from aoi_planner.sitl.gazebo import GazeboSettings, GazeboSimulation
from aoi_planner.sitl.launcher import failure_in, launcher_command
from aoi_planner.sitl.px4 import px4_with_sih
from aoi_planner.sitl.px4_build import Px4Build
from aoi_planner.sitl.site_setup import SiteSetup


def built_in_vehicle(address: str, home: Position, more_flags: Sequence[str]) -> Any:
    """Return the action that runs `aoi-planner sim`, sending to the UDP `address` HOST:PORT."""
    flags = [f"--connect=udpout:{address}", f"--home={home}", *more_flags]
    command = [ExecutableInPackage("aoi-planner", PACKAGE), "sim", *flags]
    return ExecuteProcess(cmd=command, name="vehicle", output="screen")


def px4_vehicles(
    given: Arguments, setup: SiteSetup, pads: Sequence[Position], speedup: float
) -> list[Any]:
    """Return the actions that start one PX4 on each pad, or none if there is no `px4_dir`."""
    if not given["px4_dir"]:
        return []
    build = Px4Build.find(Path(given["px4_dir"]))
    scratch = Path(tempfile.mkdtemp(prefix="aoi_sitl_"))
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    if given["simulator"] == "sih":
        programs = [
            px4_with_sih(build, pad, scratch, speedup, k, setup) for k, pad in enumerate(pads)
        ]
        beside = _beside_sih(setup)
    else:
        gazebo = GazeboSimulation(build, _gazebo_settings(given), setup, pads, scratch, speedup)
        programs, beside = gazebo.programs, _beside_gazebo(given, gazebo, scratch)
    supervisor = ExecuteProcess(
        cmd=launcher_command(programs, scratch),
        name="sitl",
        output="screen",
        on_exit=partial(_end_the_launch, scratch),
    )
    return [supervisor, *beside]


def _gazebo_settings(given: Arguments) -> GazeboSettings:
    defaults = GazeboSettings()
    return GazeboSettings(
        headless=given["headless"] == "true",
        follow=given["follow"] == "true",
        # PX4's own variable names the world too, as it does for `make px4_sitl`.
        world=given["world"] or os.environ.get("PX4_GZ_WORLD", defaults.world),
        model=given["model"] or defaults.model,
        ground_z_m=number(given, "ground_z_m") if given["ground_z_m"] else defaults.ground_z_m,
    )


def _beside_sih(setup: SiteSetup) -> list[Any]:
    """Return a warning if a route could lead below SIH's level ground."""
    if setup.terrain is None or setup.terrain.ground.relief_m[0] > -setup.settings.altitude_m:
        return []
    lack = "SIH's ground is level, so the drone cannot follow the terrain below its takeoff"
    return [LogInfo(msg=f"{lack}: for a site with a valley, use simulator:=gz")]


def _beside_gazebo(given: Arguments, gazebo: GazeboSimulation, scratch: Path) -> list[Any]:
    """Return the node that shows the plan, and a line on how the user can reach this Gazebo."""
    frame = gazebo.world.frame
    settings = SceneSettings(
        gazebo.world.name, str(scratch), gazebo.visible_size_m, gazebo.followed
    )
    scene = Node(
        executable=sys.executable,
        arguments=["-m", "aoi_planner.nodes.executables", "gazebo_scene"],
        exec_name="aoi_gazebo_scene",
        namespace=given["namespace"],
        parameters=[asdict(settings)],
        additional_env=gazebo.transport,
        output="screen",
    )
    variables = " ".join(f"{name}={value}" for name, value in gazebo.transport.items())
    hint = f"The world's origin is {frame.origin}. To use gz commands on it: export {variables}"
    return [LogInfo(msg=hint), scene]


def _end_the_launch(scratch: Path, event: Any, context: Any) -> Any:
    """End the launch when the simulation has ended.

    A failure is raised, because only an exception makes `ros2 launch` exit with an error code.
    """
    if context.is_shutdown:
        return None
    if failure := failure_in(scratch):
        raise RuntimeError(failure)
    return Shutdown(reason=f"the simulation has ended with exit code {event.returncode}")

"""The patrol on PX4 SITL: attaches to a running one, or starts the one in `px4_dir`."""

import atexit
import shutil
import tempfile
from pathlib import Path

from launch import LaunchContext, LaunchDescription
from launch.actions import ExecuteProcess, OpaqueFunction

from aoi_planner.nodes.launching import argument, bridge_arguments, patrol_arguments, simulated_site
from aoi_planner.sim.px4_sitl import px4_invocation


def _actions(context: LaunchContext) -> list[object]:
    given = context.launch_configurations
    home, nodes = simulated_site(given)
    if not given["px4_dir"]:
        return nodes
    scratch = Path(tempfile.mkdtemp(prefix="aoi_px4_"))
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    px4 = px4_invocation(
        Path(given["px4_dir"]),
        given["simulator"],
        home,
        scratch,
        given["speedup"],
        given["headless"] == "true",
    )
    process = ExecuteProcess(
        cmd=px4.command, cwd=str(px4.folder), additional_env=px4.environment, output="screen"
    )
    return [process, *nodes]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            *patrol_arguments("sitl.yaml"),
            *bridge_arguments(),
            argument("px4_dir", "", "A PX4 source tree with SITL built; empty attaches instead"),
            argument("simulator", "gz", "Gazebo, or PX4's own SIH", "gz", "sih"),
            argument("headless", "false", "Run Gazebo without its window", "true", "false"),
            argument("speedup", "1", "PX4_SIM_SPEED_FACTOR"),
            OpaqueFunction(function=_actions),
        ]
    )

"""Declares the arguments of the launch files."""

from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument

from aoi_planner.formats.settings import ReadSettings
from aoi_planner.patrol.errors import InputError
from aoi_planner.sitl.gazebo import GazeboSettings

PACKAGE = "aoi_planner"

Arguments = dict[str, str]
"""The value of each launch argument. An empty one leaves its parameter to the config file."""

PLANNER_ARGUMENTS = {
    "algorithm": str,
    "speed_mps": float,
    "altitude_m": float,
    "state_file": str,
    "fence_file": str,
    "endurance_s": float,
    "swap_time_s": float,
}


def argument(name: str, default: str, description: str, *choices: str) -> Any:
    return DeclareLaunchArgument(
        name, default_value=default, description=description, choices=list(choices) or None
    )


def patrol_arguments(config: str) -> list[Any]:
    """Return the arguments that every launch file has. `config` names its default config file."""
    return [
        argument("config", config and shipped_config(config), "The nodes' parameter file"),
        argument("namespace", "", "The namespace of all nodes"),
        argument("devices_file", "", "A file of devices"),
        *(argument(name, "", how.help) for name, how in ReadSettings.definitions().items()),
        argument("server", "", "LAT,LON of the server, if the file has no entry 'server'"),
        *(argument(name, "", f"Overrides the planner's {name}") for name in PLANNER_ARGUMENTS),
        argument("rviz", "false", "Show the patrol in RViz", "true", "false"),
    ]


def bridge_arguments() -> list[Any]:
    return [
        argument(
            "connection", "", "Overrides the bridge's link, such as serial:/dev/ttyACM0:57600"
        ),
        argument("auto_start", "", "true arms and starts without a call to vehicle/start"),
    ]


def px4_arguments(simulator: str) -> list[Any]:
    """Return the arguments for starting PX4 SITL, with this simulator as the default."""
    gazebo = GazeboSettings.definitions()
    return [
        argument("px4_dir", "", "A PX4 source tree with SITL built; empty attaches instead"),
        argument("simulator", simulator, "Gazebo, or PX4's own SIH", "gz", "sih"),
        argument("headless", "false", gazebo["headless"].help, "true", "false"),
        *(argument(name, "", gazebo[name].help) for name in ("world", "model", "ground_z_m")),
    ]


def number(given: Arguments, name: str) -> float:
    try:
        return float(given[name])
    except ValueError:
        raise InputError(f"{name} must be a number, not {given[name]!r}") from None


def shipped_config(name: str) -> str:
    """Return the path of a file in the package's `config` folder."""
    return str(Path(get_package_share_directory(PACKAGE), "config", name))

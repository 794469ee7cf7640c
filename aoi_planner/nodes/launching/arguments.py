"""Defines the arguments of the launch files as plain data, which needs no `launch` to be read."""

from typing import NamedTuple

from aoi_planner.core.durations import parse_duration_s
from aoi_planner.core.errors import InputError
from aoi_planner.formats.settings import ReadSettings
from aoi_planner.sitl.gazebo import GazeboSettings

Arguments = dict[str, str]
"""The value of each launch argument, by name. An empty one does not override the config file."""

# Each of these overrides the planner's parameter of the same name, which has this type.
PLANNER_ARGUMENTS = {
    "algorithm": str,
    "speed_mps": float,
    "altitude_m": float,
    "age_limit_s": str,
    "order_file": str,
    "state_file": str,
    "history_file": str,
    "fence_file": str,
    "boundary_file": str,
    "terrain_file": str,
    "terrain_unit": str,
    "terrain_crs": str,
    "water_level_m": float,
    "ceiling_m": float,
    "range_m": float,
    "server_range_m": float,
    "exchange": str,
    "exchange_timeout_s": float,
    "fence_crs": str,
    "ignore_zones": str,
    "server_elevation_m": float,
    "endurance_s": float,
    "swap_time_s": float,
}
_BOOLEAN = ("true", "false")


class Argument(NamedTuple):
    """Describes one launch argument. The default of `config` names a file in `config/`."""

    name: str
    default: str
    description: str
    choices: tuple[str, ...] = ()


def number(given: Arguments, name: str) -> float:
    """Return the value of a launch argument that must be a number. A duration may have a unit."""
    is_duration = name.endswith("_s")
    try:
        return parse_duration_s(given[name]) if is_duration else float(given[name])
    except ValueError:
        times = " of seconds or a time such as 20min" if is_duration else ""
        raise InputError(f"{name} must be a number{times}, not {given[name]!r}") from None


def _common_arguments(config: str, control: str = "") -> list[Argument]:
    return [
        Argument("config", config, "The nodes' parameter file"),
        Argument("namespace", "", "The namespace of all nodes"),
        Argument("devices_file", "", "A file of devices"),
        *(Argument(name, "", how.help) for name, how in ReadSettings.definitions().items()),
        Argument("server", "", "LAT,LON of the server, if the file has no entry 'server'"),
        *(Argument(name, "", f"Overrides the planner's {name}") for name in PLANNER_ARGUMENTS),
        Argument("rviz", "false", "Show the patrol in RViz", _BOOLEAN),
        Argument("live", "false", "Show the patrol in a browser", _BOOLEAN),
        Argument("address", "", "Overrides the address on which the live view listens"),
        Argument("port", "", "Overrides its port"),
        Argument("control", control, "true lets the live view move devices and command the drones"),
    ]


def _px4_arguments(simulator: str) -> list[Argument]:
    """Return the arguments for starting PX4 SITL, with this simulator as the default."""
    gazebo = GazeboSettings.definitions()
    return [
        Argument("px4_dir", "", "A PX4 source tree with SITL built; empty attaches instead"),
        Argument("simulator", simulator, "Gazebo, or PX4's own SIH", ("gz", "sih")),
        *(Argument(name, "false", gazebo[name].help, _BOOLEAN) for name in ("headless", "follow")),
        *(Argument(name, "", gazebo[name].help) for name in ("world", "model", "ground_z_m")),
    ]


def _example_payload(default: str) -> Argument:
    about = "With exchange:=confirmed, let the example payload answer"
    return Argument("example_payload", default, about, _BOOLEAN)


_BRIDGE_ARGUMENTS = [
    Argument("connection", "", "Overrides the bridge's link, such as serial:/dev/ttyACM0:57600"),
    Argument("auto_start", "", "true arms and starts without a call to vehicle/start"),
]

LAUNCH_ARGUMENTS = {
    "patrol": [*_common_arguments("patrol.yaml"), *_BRIDGE_ARGUMENTS],
    "sitl": [
        *_common_arguments("sitl.yaml"),
        *_BRIDGE_ARGUMENTS,
        *_px4_arguments(simulator="gz"),
        _example_payload("false"),
        Argument("speedup", "1", "Simulated seconds per real second"),
    ],
    "demo": [
        *_common_arguments("demo.yaml", control="true"),
        _example_payload("true"),
        Argument("speedup", "20", "Simulated seconds per real second"),
    ],
    "fleet": [
        *_common_arguments(""),
        Argument("vehicles", "3", "How many drones, or their names parted by commas"),
        Argument(
            "autopilot", "sim", "Built-in vehicles, or PX4 SITL instances 0, 1, ...", ("sim", "px4")
        ),
        *_px4_arguments(simulator="sih"),
        Argument("auto_start", "", "Start without calls to vehicle/start; true for sim"),
        _example_payload("false"),
        Argument("speedup", "", "Simulated seconds per real second: 20 for sim, 1 for px4"),
    ],
}
"""The arguments of each launch file, by the first word of its name."""

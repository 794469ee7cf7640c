"""Prepares a Gazebo world at the user's site, with one instance of PX4 for each vehicle in it.

Nothing is started here. The result is a world file and a list of programs for the launcher:
Gazebo's server, then the instances of PX4, and last Gazebo's window unless it is headless.
"""

import os
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position
from aoi_planner.core.settings import Settings, setting
from aoi_planner.sitl.models import pad_model
from aoi_planner.sitl.program import Program
from aoi_planner.sitl.px4 import px4_in_gazebo
from aoi_planner.sitl.px4_build import Px4Build
from aoi_planner.sitl.scene import FRAME_FILE
from aoi_planner.sitl.sdf import read_sdf
from aoi_planner.sitl.site_setup import SiteSetup
from aoi_planner.sitl.window import visible_size_m, write_window_settings
from aoi_planner.sitl.world import PLAIN_WORLD, World

_DEFAULT_MODEL = "x500"
_HALO_SCALE = 2.0  # The ball round a drone has this many times the least visible size.


@dataclass(frozen=True)
class GazeboSettings(Settings):
    """Holds the user's choice of Gazebo's world, the vehicle's model and the window."""

    headless: bool = setting(False, "Run Gazebo without its window")
    follow: bool = setting(False, "Let the window follow the first drone, and not show the site")
    world: str = setting(
        "", "An SDF file, or the name of one of PX4's worlds. Empty is only the site's ground"
    )
    model: str = setting(_DEFAULT_MODEL, "A model's folder, or the name of one of PX4's models")
    ground_z_m: float = setting(
        0.0, "The height of the ground at the server in that world", limits=(-20_000, 20_000)
    )


class GazeboSimulation:
    """Writes the simulation's files into `scratch`, and lists what to run in `programs`.

    One vehicle stands on each of the `pads`. The first pad is the position of the site's server.
    """

    def __init__(
        self,
        build: Px4Build,
        settings: GazeboSettings,
        setup: SiteSetup,
        pads: Sequence[Position],
        scratch: Path,
        speedup: float,
    ) -> None:
        if shutil.which("gz") is None:
            raise InputError("there is no gz command: install Gazebo, or pass simulator:=sih")
        paths = build.gazebo_paths()
        source = _find_world(settings.world, paths["WORLDS"])
        model = _find_model(settings.model, paths["MODELS"])
        names = [f"{model.name}_{instance}" for instance in range(len(pads))]

        self.world = World(source, setup.site.server, settings.ground_z_m, setup.surface())
        shown = self.world.frame.points([*setup.places, *pads])
        self.visible_size_m = 0.0 if settings.follow else visible_size_m(shown)
        """The least size of what is to be seen. From close by, all has its true size."""
        if setup.elevation_m is not None:
            self.world.set_elevation(setup.elevation_m)
        if self.world.frame.surface:
            self.world.add_ground(scratch)
        self.world.add_systems(_px4_systems(paths))
        self.world.set_speedup(speedup)
        for number, (name, pad) in enumerate(zip(names, pads, strict=True)):
            pad_name = f"aoi_pad_{number}" if number else "aoi_server"
            self.world.add_model(pad_model(pad_name, self.world.frame, pad))
            self.world.add_vehicle(name, model, pad, _HALO_SCALE * self.visible_size_m)
        self.world.write(scratch / "world.sdf")
        self.world.frame.save(scratch / FRAME_FILE)

        self.transport = {"GZ_IP": "127.0.0.1", "GZ_PARTITION": scratch.name}
        """The environment variables with which this Gazebo, and no other, can be reached."""
        resources = [source.parent, model.parent, paths["MODELS"], paths["WORLDS"]]
        environment = self.transport | _search_path("GZ_SIM_RESOURCE_PATH", resources)
        if "PLUGINS" in paths:
            environment |= _search_path("GZ_SIM_SYSTEM_PLUGIN_PATH", [paths["PLUGINS"]])
        self.programs = [self._server(scratch, environment, names)]
        airframe = model.name if build.has_airframe(f"gz_{model.name}") else _DEFAULT_MODEL
        for instance, name in enumerate(names):
            attachment = self.transport | {
                "PX4_SIM_MODEL": f"gz_{airframe}",
                "PX4_GZ_WORLD": self.world.name,
                "PX4_GZ_MODEL_NAME": name,
            }
            self.programs.append(
                px4_in_gazebo(build, setup, attachment, scratch, speedup, instance)
            )
        self.followed = names[0] if settings.follow and not settings.headless else ""
        """The model that the window is to follow, if any."""
        if not settings.headless:
            window = ["gz", "sim", "-g"]
            if not self.world.has_window_settings:
                path = scratch / "window.config"
                write_window_settings(path, shown)
                window += ["--gui-config", str(path)]
            self.programs.append(
                Program("Gazebo's window", window, str(scratch), environment, essential=False)
            )

    def _server(self, scratch: Path, environment: dict[str, str], names: list[str]) -> Program:
        """Return the program that runs Gazebo's server.

        It is ready once it offers the inertial sensor that PX4 reads on each model.
        """
        sensor = "link/base_link/sensor/imu_sensor/imu"
        return Program(
            "Gazebo",
            ["gz", "sim", "-s", "-r", "--verbose=1", str(scratch / "world.sdf")],
            str(scratch),
            environment,
            ready_command=["gz", "topic", "--list"],
            ready_texts=[f"/world/{self.world.name}/model/{name}/{sensor}" for name in names],
        )


def _find_world(given: str, px4_worlds: Path) -> Path:
    """Return the world file for a path or the name of a PX4 world. Empty means our own."""
    if not given:
        return PLAIN_WORLD
    for path in (Path(given).expanduser(), px4_worlds / f"{given}.sdf"):
        if path.is_file():
            return path.resolve()
    raise InputError(f"the world {given!r} is neither a file nor one of those in {px4_worlds}")


def _find_model(given: str, px4_models: Path) -> Path:
    """Return the folder of the model, which may be given by its `model.sdf` too."""
    for folder in (Path(given.removesuffix("model.sdf")).expanduser(), px4_models / given):
        if (folder / "model.sdf").is_file():
            return folder.resolve()
    raise InputError(
        f"the model {given!r} is neither a folder with a model.sdf nor one of those in {px4_models}"
    )


def _px4_systems(paths: dict[str, Path]) -> list[Element]:
    """Return the systems that this PX4 runs Gazebo with. PX4 1.15 lists them in each world."""
    if "SERVER_CONFIG" in paths:
        return read_sdf(paths["SERVER_CONFIG"]).findall("plugins/plugin")
    return read_sdf(paths["WORLDS"] / "default.sdf").findall("world/plugin")


def _search_path(variable: str, folders: Sequence[Path]) -> dict[str, str]:
    """Return the variable with these folders added behind the user's own."""
    entries = [os.environ.get(variable, ""), *map(str, folders)]
    return {variable: os.pathsep.join(filter(None, entries))}

"""Finds what a PX4 source tree holds once SITL has been built in it."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

from aoi_planner.core.errors import InputError


@dataclass(frozen=True)
class Px4Build:
    """Stands for the folder in which PX4 SITL has been built, which holds `bin/px4`."""

    folder: Path

    @classmethod
    def find(cls, px4_dir: Path) -> "Px4Build":
        """Return the build in `px4_dir`, which is PX4's source tree or its SITL build folder."""
        px4_dir = px4_dir.expanduser().resolve()
        for folder in (px4_dir / "build/px4_sitl_default", px4_dir):
            if (folder / "bin/px4").is_file():
                return cls(folder)
        raise InputError(
            f"{px4_dir} holds no build/px4_sitl_default/bin/px4: "
            "px4_dir must be a PX4 source tree in which SITL has been built"
        )

    def sih_home_is_scaled(self) -> bool:
        """Return whether SIH takes its home in 1e-7 degrees, as on PX4 1.15, and not in degrees."""
        path = self.folder / "parameters.json"
        try:
            parameters = json.loads(path.read_text("utf-8"))["parameters"]
            kinds = {entry["name"]: entry["type"] for entry in parameters}
            return bool(kinds["SIH_LOC_LAT0"] == "Int32")
        except (OSError, ValueError, KeyError) as error:
            raise InputError(f"cannot tell SIH's units from {path}: {error!r}") from None

    def has_airframe(self, name: str) -> bool:
        """Return whether PX4 knows an airframe of this name, such as `gz_x500`."""
        airframes = (self.folder / "etc/init.d-posix/airframes").glob("*")
        return any(path.name.partition("_")[2] == name for path in airframes)

    def gazebo_paths(self) -> dict[str, Path]:
        """Return where PX4 keeps its files for Gazebo, by the names of its own variables.

        `MODELS` and `WORLDS` are always there. Versions after 1.15 add `PLUGINS` and
        `SERVER_CONFIG`.
        """
        script = self.folder / "rootfs/gz_env.sh"
        text = script.read_text("utf-8") if script.is_file() else ""
        paths = {key: Path(at) for key, at in re.findall(r"(?m)^export PX4_GZ_(\w+)=(.+)$", text)}
        if not {"MODELS", "WORLDS"} <= paths.keys():
            raise InputError(
                f"PX4 was built without Gazebo, as {script} is missing or incomplete: install "
                "Gazebo, delete PX4's build folder and build it again, or pass simulator:=sih"
            )
        return paths

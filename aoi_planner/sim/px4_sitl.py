"""How to start a PX4 SITL that the user has built."""

import json
import os
from dataclasses import dataclass
from pathlib import Path

from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.geodesy import Position

_MODELS = {"gz": "gz_x500", "sih": "sihsim_quadx"}
# With its stock drag of 1.0, SIH's quadcopter cannot pass 9.9 m/s and laps take 15% longer.
_SIH_DRAG = "0.15"


@dataclass(frozen=True)
class Invocation:
    command: list[str]
    folder: Path
    environment: dict[str, str]
    """To be added to the caller's."""


def px4_invocation(
    px4_dir: Path,
    simulator: str,
    home: Position,
    scratch: Path,
    speedup: str,
    headless: bool,
    instance: int = 0,
) -> Invocation:
    """`px4_dir` is PX4's source tree or its SITL build folder. SIH keeps its files in `scratch`."""
    if simulator not in _MODELS:
        raise InputError(f"simulator must be one of {', '.join(_MODELS)}, not {simulator!r}")
    build = _build_folder(px4_dir.expanduser().resolve())
    command = [str(build / "bin/px4"), "-d", str(build / "etc")]
    if instance:
        command[1:1] = ["-i", str(instance), "-w", str(scratch)]
    model = _MODELS[simulator]
    environment = {"PX4_SIM_MODEL": model, "PX4_SIMULATOR": model.partition("_")[0]}
    if speedup != "1":
        environment["PX4_SIM_SPEED_FACTOR"] = speedup
    if simulator == "gz":
        environment |= {"PX4_HOME_LAT": str(home.lat), "PX4_HOME_LON": str(home.lon)}
        environment |= {"HEADLESS": "1"} if headless else {}
        return Invocation(command, build / "rootfs", environment)

    scaled = _home_is_scaled(build)
    for name, degrees in (("PX4_HOME_LAT", home.lat), ("PX4_HOME_LON", home.lon)):
        environment[name] = str(round(degrees * 1e7) if scaled else degrees)
    # PX4 1.15 takes parameters from a script on the PATH, later versions from the environment.
    (scratch / "px4-rc.params").write_text(f"param set SIH_KDV {_SIH_DRAG}\n")
    environment["PATH"] = f"{scratch}{os.pathsep}{os.environ.get('PATH', os.defpath)}"
    environment["PX4_PARAM_SIH_KDV"] = _SIH_DRAG
    return Invocation(command, scratch, environment)


def _build_folder(px4_dir: Path) -> Path:
    for build in (px4_dir / "build/px4_sitl_default", px4_dir):
        if (build / "bin/px4").is_file():
            return build
    raise InputError(
        f"{px4_dir} holds no build/px4_sitl_default/bin/px4: "
        "px4_dir must be a PX4 source tree in which SITL has been built"
    )


def _home_is_scaled(build: Path) -> bool:
    """SIH's home is in 1e-7 degrees on PX4 1.15, and in degrees on later versions."""
    path = build / "parameters.json"
    try:
        parameters = json.loads(path.read_text("utf-8"))["parameters"]
        kinds = {entry["name"]: entry["type"] for entry in parameters}
        return bool(kinds["SIH_LOC_LAT0"] == "Int32")
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"cannot tell SIH's units from {path}: {error!r}") from None

"""Says how to start one instance of PX4 SITL, with its own SIH simulator or attached to Gazebo.

Every instance runs in a scratch folder. PX4 keeps its parameters, its mission and its logs in the
folder that it runs in, so those of the user's own simulations are neither used nor changed.
"""

import os
from pathlib import Path

from aoi_planner.core.geodesy import Position
from aoi_planner.sitl.program import Program
from aoi_planner.sitl.px4_build import Px4Build
from aoi_planner.sitl.site_setup import SiteSetup

# SIH is PX4's built-in simulator. With its stock drag of 1.0, its quadcopter cannot pass 9.9 m/s
# and laps take 15% longer.
_SIH_PARAMETERS = {"SIH_KDV": "0.15"}
# After PX4 1.15, the Gazebo airframes refuse to arm without a ground station, unless the failsafe
# for losing it is turned off.
_GAZEBO_PARAMETERS = {"NAV_DLL_ACT": "0"}


def px4_with_sih(
    build: Px4Build,
    home: Position,
    scratch: Path,
    speedup: float,
    instance: int = 0,
    setup: SiteSetup | None = None,
) -> Program:
    """Return a PX4 whose own simulated quadcopter stands at `home`.

    With a `setup`, it has the elevation of that site and a return that clears its ground.
    """
    environment = {"PX4_SIM_MODEL": "sihsim_quadx", "PX4_SIMULATOR": "sihsim"}
    environment["PX4_SIM_SPEED_FACTOR"] = f"{speedup:g}"  # SIH reads an empty one as 0, and hangs.
    scaled = build.sih_home_is_scaled()
    for name, degrees in (("PX4_HOME_LAT", home.lat), ("PX4_HOME_LON", home.lon)):
        environment[name] = str(round(degrees * 1e7) if scaled else degrees)
    parameters = dict(_SIH_PARAMETERS)
    if setup:
        parameters |= _given(SIH_LOC_H0=setup.elevation_m, RTL_RETURN_ALT=setup.return_altitude_m)
    return _px4(build, scratch, instance, environment, parameters)


def px4_in_gazebo(
    build: Px4Build,
    setup: SiteSetup,
    attachment: dict[str, str],
    scratch: Path,
    speedup: float,
    instance: int,
) -> Program:
    """Return a PX4 that flies a model in a running Gazebo.

    `attachment` holds the environment variables that name that Gazebo, its world and the model.
    """
    environment = {
        **attachment,
        "PX4_SIMULATOR": "gz",
        "PX4_GZ_STANDALONE": "1",
        "PX4_GZ_NO_FOLLOW": "1",  # Our own settings say what the window shows.
        "PX4_SIM_SPEED_FACTOR": "" if speedup == 1 else f"{speedup:g}",
        # If the user's shell has set these, PX4 would move the whole world there.
        **dict.fromkeys(("PX4_HOME_LAT", "PX4_HOME_LON", "PX4_HOME_ALT"), ""),
    }
    parameters = _GAZEBO_PARAMETERS | _given(RTL_RETURN_ALT=setup.return_altitude_m)
    return _px4(build, scratch, instance, environment, parameters)


def _given(**values: float | None) -> dict[str, str]:
    """Return those of the parameters that have a value, as text."""
    return {name: f"{value:.1f}" for name, value in values.items() if value is not None}


def _px4(
    build: Px4Build,
    scratch: Path,
    instance: int,
    environment: dict[str, str],
    parameters: dict[str, str],
) -> Program:
    """Make the instance's folder, and return the PX4 that runs there with these parameters."""
    folder = scratch / f"px4_{instance}"
    folder.mkdir(exist_ok=True)
    # PX4 1.15 takes parameters from a script on the PATH, later versions from the environment.
    script = "".join(f"param set {name} {value}\n" for name, value in parameters.items())
    (folder / "px4-rc.params").write_text(script, "utf-8")
    environment = {
        **environment,
        **{f"PX4_PARAM_{name}": value for name, value in parameters.items()},
        "PATH": f"{folder}{os.pathsep}{os.environ.get('PATH', os.defpath)}",
    }
    command = [str(build.folder / "bin/px4"), "-d", "-i", str(instance), str(build.folder / "etc")]
    return Program(f"PX4 instance {instance}", command, str(folder), environment)

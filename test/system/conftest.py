import os
from contextlib import closing
from pathlib import Path

import pytest

from aoi_planner.sitl.px4 import px4_with_sih
from aoi_planner.sitl.px4_build import Px4Build
from support.airfield import Airfield
from support.launched import PX4_DIR, needs_px4
from support.processes import Process
from support.sites import SERVER, write_site


@pytest.fixture(scope="session")
def workspace(tmp_path_factory):
    from support.workspace import build

    folder = tmp_path_factory.mktemp("workspace")
    return folder / "install/aoi_planner", build(folder)


@pytest.fixture(params=["sim", pytest.param("px4", marks=needs_px4)])
def field(request, tmp_path):
    with closing(Airfield(request.param, tmp_path)) as airfield:
        yield airfield


@pytest.fixture
def launch(processes, user, workspace, tmp_path):
    """Starts a launch file of the colcon workspace, on a site of three devices unless told."""

    def start(name, **arguments):
        site = write_site(tmp_path / "site.csv")
        given = {"namespace": user.namespace, "devices_file": site, **arguments}
        line = ["launch", "aoi_planner", f"{name}.launch.py"]
        line += [f"{key}:={value}" for key, value in given.items() if value is not None]
        environment = workspace[1] | {"TMPDIR": str(tmp_path)}
        process = processes.start("ros2", *line, env=environment, cwd=tmp_path)
        process.folder = tmp_path
        user.needed.append(process)
        return process

    return start


@pytest.fixture
def no_timed_moves(tmp_path):
    """A config file. Timed moves follow the real clock, and would disturb a slow flight."""
    path = tmp_path / "still.yaml"
    path.write_text("/**/aoi_site_publisher:\n  ros__parameters: {move_period_s: 0}\n")
    return path


@pytest.fixture
def sim_speedup():
    return 50


@pytest.fixture(params=["sim", pytest.param("px4", marks=needs_px4)])
def connection(request, processes, tmp_path, sim_speedup):
    """The bridge's link to a running vehicle: the built-in one, or PX4 with SIH."""
    if request.param == "sim":
        yield processes.sim(speedup=sim_speedup)
        return
    how = px4_with_sih(Px4Build.find(Path(PX4_DIR)), SERVER, tmp_path, 5)
    px4 = Process(
        how.command, tmp_path / "px4.log", cwd=how.folder, env=os.environ | how.environment
    )
    yield "udpin:127.0.0.1:14540"
    px4.terminate()
    px4.wait(30)

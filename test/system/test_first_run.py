"""Compiling: announced, done once, done whole, and kept outside the installation."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import aoi_planner
from aoi_planner.sim.example_site import EXAMPLE_SITE
from support.processes import command, wait_for

AFTER_WARM_UP = """
from numba.core import event
from aoi_planner import solve
from aoi_planner.reproduction.scenarios import scenario
solve([[0, 1], [1, 0]])
with event.install_recorder("numba:compile") as compiled:
    for algorithm in ("auto", "exact", "hybrid"):
        for devices in (8, 90):
            solve(scenario("outlier", devices, 0), algorithm)
            solve(scenario("grid", devices, 0), algorithm, 1, 0.05, warm_start=[0, 2, 1])
print(len(compiled.buffer))
"""


def test_the_first_run_announces_compiling_and_later_ones_compile_nothing(tmp_path):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    assert "compiling" in command("plan", EXAMPLE_SITE, env=environment).stderr
    line = [sys.executable, "-c", AFTER_WARM_UP]
    later = subprocess.run(line, env=environment, capture_output=True, text=True)
    assert (later.stdout, later.stderr) == ("0\n", "")
    assert list(tmp_path.rglob("*.nbi"))
    assert not list(Path(aoi_planner.__file__).parent.rglob("*.nbi"))


@pytest.mark.parametrize("interrupted", [False, True])
def test_the_node_is_ready_only_after_compiling_and_may_be_stopped_meanwhile(
    processes, user, tmp_path, monkeypatch, interrupted
):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    node = processes.node("aoi_planner_node", user.namespace, devices_file=EXAMPLE_SITE)
    wait_for(lambda: "compiling" in node.output, "the announcement")
    assert "ready" not in node.output
    if not interrupted:
        user.until(lambda: user.plans, "a plan", timeout_s=120)
        assert "ready" in node.output
    assert node.press_ctrl_c() == 0
    assert "Traceback" not in node.output

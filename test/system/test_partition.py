import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support.processes import Process

UNSHARE = ["unshare", "--net", *["--map-root-user"] * (os.geteuid() != 0)]
NEEDED = "ip link add type veth && ip link add type bridge && nsenter -n -t $$ true"


def test_a_drone_is_cut_off_and_restored_and_no_device_is_lost(ros, tmp_path):
    if not shutil.which("unshare"):
        pytest.skip("needs unshare, to make network namespaces")
    trial = subprocess.run([*UNSHARE, "sh", "-c", NEEDED], capture_output=True, text=True)
    if trial.returncode:
        pytest.skip(f"needs the right to make network namespaces: {trial.stderr.strip()}")
    line = [*UNSHARE, sys.executable, "-m", "support.partition", tmp_path]
    scenario = Process(line, tmp_path / "scenario.txt", cwd=Path(__file__).parent.parent)
    assert scenario.wait(600) == 0, scenario.output

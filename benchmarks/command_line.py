"""Start-up, and the largest site, through the command. The peer is Python importing numba."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from aoi_planner.reproduction.scenarios import LAYOUTS
from common import header, positions, row, timed


def measure(*arguments):
    """Seconds, peak megabytes and the exit code."""

    def run():
        child = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        return usage.ru_maxrss / 1024, child.returncode

    (megabytes, code), seconds = timed(run)
    return seconds, megabytes, code


def report(name, *arguments, expected=0):
    seconds, megabytes, code = measure("-m", "aoi_planner", *arguments)
    assert code == expected
    row(name, f"{seconds:.2f}", f"{megabytes:.0f}", f"{seconds / peer_s:.1f}")


def site(layout, devices):
    path = Path(folder, f"{layout}-{devices}.csv")
    rows = (f"{name},{position}" for name, position in positions(layout, devices, 0).items())
    path.write_text("\n".join(["id,lat,lon", *rows]))
    return path


with tempfile.TemporaryDirectory() as folder:
    os.environ["NUMBA_CACHE_DIR"] = folder
    peer_s = min(measure("-c", "import numba")[0] for _ in range(3))
    header("Command", "Time, s", "Peak memory, MB", "Time over importing numba")
    report("`--help`", "--help")
    report("`plan`, first run", "plan", site("grid", 20))
    for devices in (20, 5000):
        for layout in LAYOUTS:
            report(f"`plan`, {devices} {layout}", "plan", site(layout, devices))
    report("`plan`, 5001, refused", "plan", site("grid", 5001), expected=2)

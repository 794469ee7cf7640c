"""How soon a world with terrain starts in headless Gazebo, and whether it keeps real speed.

    python benchmarks/gazebo_world.py PX4_DIR DEVICES RASTER

It needs a sourced workspace, `ros2 launch` and `gz`. The peer is the same launch on level ground.
The speed is measured while the drone flies.
"""

import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import header, row

FLIGHT_S = 60
PATIENCE_S = 300


def await_line(log, pattern):
    deadline_s = time.monotonic() + PATIENCE_S
    while not re.search(pattern, log.read_text()):
        assert time.monotonic() < deadline_s, log.read_text()
        time.sleep(0.1)
    return time.monotonic()


def clocks_s(log):
    """Returns Gazebo's simulated and real time."""
    variables = dict(re.findall(r"(GZ_IP|GZ_PARTITION)=(\S+)", log.read_text()))
    line = ["gz", "topic", "--echo", "--num", "1", "--topic", "/stats"]
    text = subprocess.check_output(line, env=os.environ | variables, text=True, timeout=60)
    clocks = (re.search(rf"{name} \{{([^}}]*)", text)[1] for name in ("sim_time", "real_time"))
    parts = (dict(re.findall(r"(\w+): (\d+)", clock)) for clock in clocks)
    return [int(part.get("sec", 0)) + int(part.get("nsec", 0)) / 1e9 for part in parts]


def fly(log, *arguments):
    """Returns the seconds until the world runs, those until the takeoff, and the speed."""
    line = ["ros2", "launch", "aoi_planner", "sitl.launch.py", "headless:=true", "auto_start:=true"]
    began_s = time.monotonic()
    with log.open("w") as stream:
        launch = subprocess.Popen([*line, *arguments], stdout=stream, stderr=stream)
    try:
        running_s, aloft_s = (await_line(log, it) for it in (r"\[gz_bridge\]", "Takeoff detected"))
        first = clocks_s(log)
        time.sleep(FLIGHT_S)
        simulated_s, real_s = (b - a for a, b in zip(first, clocks_s(log), strict=True))
    finally:
        launch.send_signal(signal.SIGINT)
        launch.wait(60)
    return running_s - began_s, aloft_s - began_s, simulated_s / real_s


def main(px4_dir, devices, raster):
    with tempfile.TemporaryDirectory() as folder:
        site = Path(folder, "launch.log"), f"px4_dir:={px4_dir}", f"devices_file:={devices}"
        level, hilly = fly(*site), fly(*site, f"terrain_file:={raster}")
    header("World runs, s", "Over level", "Takeoff, s", "Over level", "Speed", "Over level")
    pairs = zip(hilly, level, (1, 0, 3), strict=True)
    row(
        *(
            text
            for own, peer, digits in pairs
            for text in (f"{own:.{digits}f}", f"{own / peer:.2f}")
        )
    )


if __name__ == "__main__":
    main(*sys.argv[1:])

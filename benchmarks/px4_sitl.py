"""Starts PX4 SITL with SIH for the benchmarks that fly it."""

import argparse
import os
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from aoi_planner.core.geodesy import Position
from aoi_planner.sitl.px4 import px4_with_sih
from aoi_planner.sitl.px4_build import Px4Build

HOME = Position(47.397742, 8.545594)
COMPANION_LINK = "udpin:127.0.0.1:14540"


def px4_arguments(description, speedup):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("px4_dir", type=Path, help="a PX4 tree with SITL built")
    parser.add_argument("--speedup", type=float, default=speedup)
    return parser


@contextmanager
def running_px4(arguments):
    with tempfile.TemporaryDirectory() as folder:
        how = px4_with_sih(Px4Build.find(arguments.px4_dir), HOME, Path(folder), arguments.speedup)
        process = subprocess.Popen(
            how.command,
            cwd=how.folder,
            env=os.environ | how.environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
        )
        try:
            yield
        finally:
            process.kill()
            process.wait()

"""A colcon workspace that holds this package."""

import os
import shutil
import subprocess
from pathlib import Path

from support.processes import executable

ROOT = Path(__file__).parents[2]


def build(folder):
    """Build a copy of the package, and return the environment of a shell that has sourced it."""
    ignored = shutil.ignore_patterns(".*", "build", "install", "log", "test", "*.egg-info")
    shutil.copytree(ROOT, folder / "src/aoi_planner", ignore=ignored)
    quietly = ["--event-handlers", "console_direct-"]
    subprocess.run([executable("colcon"), "build", *quietly], cwd=folder, check=True, timeout=300)
    shell = ["sh", "-c", ". install/local_setup.sh && env -0"]
    output = subprocess.run(shell, cwd=folder, check=True, capture_output=True).stdout
    return dict(os.fsdecode(entry).split("=", 1) for entry in output.split(b"\0") if entry)

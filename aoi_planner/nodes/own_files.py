"""Says where a node keeps its own files, unless a parameter names another place."""

import os
from pathlib import Path

AUTOMATIC = "auto"
"""With this as the name of a file, the node chooses the path."""


def chosen_path(parameter: str, automatic: Path | None) -> Path | None:
    """Return the path that a parameter names, which may be the automatic one, or None for none."""
    if parameter == AUTOMATIC:
        return automatic
    return Path(parameter).expanduser() if parameter else None


def path_in_ros_home(node_name: str, ending: str) -> Path:
    """Return a path in our folder under `ROS_HOME`, made from a node's full name and an ending."""
    folder = Path(os.environ.get("ROS_HOME") or "~/.ros").expanduser() / "aoi_planner"
    return folder / (node_name.strip("/").replace("/", ".") + ending)

"""Writes the settings of Gazebo's window, which opens on the whole site."""

import math
from pathlib import Path

import numpy as np

from aoi_planner.core.arrays import Floats

_LEAST_RADIUS_M = 60.0
_HALF_VIEW = np.radians([42, 35])  # The site lies within these angles to the side and upwards.
_PITCH = math.radians(45)
_VISIBLE_SHARE = 1 / 130  # What is smaller than this share of the site's radius is not seen.
_VIEW = "3D View"  # Other panels are anchored to the view by this title.
_FAR_M = 200_000
# These plugins have no panel of their own.
_HIDDEN = (
    *("GzSceneManager", "InteractiveViewControl", "EntityContextMenuPlugin", "SelectEntities"),
    *("CameraTracking", "MarkerManager", "VisualizationCapabilities"),
)


def visible_size_m(points: Floats) -> float:
    """Return the least size of what is to be seen, in a view of all these points."""
    return _middle_and_radius(points)[1] * _VISIBLE_SHARE


def write_window_settings(path: Path, points: Floats) -> None:
    """Write the file for `gz sim --gui-config`. The camera looks north at all of the points."""
    middle, radius_m = _middle_and_radius(points)
    ahead = np.array([0, math.cos(_PITCH), -math.sin(_PITCH)])
    across = np.array([(1, 0, 0), (0, math.sin(_PITCH), math.cos(_PITCH))])
    # The camera backs away from the middle until the outermost point is within its view.
    needed_m = (abs((points - middle) @ across.T) / np.tan(_HALF_VIEW)).max(axis=1)
    x, y, z = middle - ahead * max(1.5 * radius_m, (needed_m - (points - middle) @ ahead).max())
    view = (
        "<engine>ogre2</engine><scene>scene</scene><ambient_light>0.4 0.4 0.4</ambient_light>"
        "<background_color>0.62 0.76 0.9</background_color>"
        f"<camera_pose>{x:.1f} {y:.1f} {z:.1f} 0 {_PITCH:.4f} {math.pi / 2:.4f}</camera_pose>"
        f"<camera_clip><near>0.25</near><far>{_FAR_M}</far></camera_clip>"
    )
    hidden = {"state": "floating", "width": 5.0, "height": 5.0, "showTitleBar": False}
    corner = hidden | {"width": 180.0, "height": 72.0, "z": 1.0}
    plugins = [
        _plugin("MinimalScene", {"state": "docked", "showTitleBar": False}, view),
        *(_plugin(name, hidden) for name in _HIDDEN),
        _plugin("EntityTree", {"state": "docked"}),
        _plugin("WorldControl", corner, "<play_pause>true</play_pause>", "left"),
        _plugin("WorldStats", corner, "<real_time_factor>true</real_time_factor>", "right"),
    ]
    window = "<window><width>1400</width><height>850</height></window>"
    path.write_text("\n".join(['<?xml version="1.0"?>', window, *plugins]), "utf-8")


def _middle_and_radius(points: Floats) -> tuple[Floats, float]:
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    return middle, max(_LEAST_RADIUS_M, float(np.linalg.norm(points - middle, axis=1).max()))


def _plugin(name: str, layout: dict[str, object], settings: str = "", side: str = "") -> str:
    """Return a plugin's entry. With a `side`, it lies in that bottom corner of the view."""
    types = {str: "string", float: "double", bool: "bool"}
    panel = "".join(
        f'<property key="{key}" type="{types[type(value)]}">{str(value).lower()}</property>'
        for key, value in layout.items()
    )
    panel += f"<title>{_VIEW}</title>" if name == "MinimalScene" else ""
    if side:
        lines = "".join(f'<line own="{edge}" target="{edge}"/>' for edge in (side, "bottom"))
        panel += f'<anchors target="{_VIEW}">{lines}</anchors>'
    return f'<plugin filename="{name}" name="{name}"><gz-gui>{panel}</gz-gui>{settings}</plugin>'

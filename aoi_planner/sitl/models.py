"""Writes the SDF of what stands in the world: the ground, the pads, the masts and the drawings.

A vehicle collides with the ground and the pads, and with nothing else. All attributes are in single
quotes, so that a model fits into the text of a request.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from aoi_planner.core.arrays import Floats
from aoi_planner.core.geodesy import Position
from aoi_planner.sitl.frame import WorldFrame
from aoi_planner.sitl.meshes import sheet

_ORANGE, _WHITE, _YELLOW = "#ff991a", "#ffffff", "#ffe600"
_PAD_RADIUS_M, _PAD_DEPTH_M = 2.5, 4.0
_ABOVE_THE_GROUND_M = 0.02
_MAST_RADIUS_M, _MAST_HEIGHTS_M = 0.6, (4.0, 20.0)
_GROUND_COLOURS = ("#5d6b47", "#8c8f63", "#a8976f", "#8f7a66", "#cfc8bd")  # From low to high.
_LEAST_RELIEF_M = 150.0  # The colours are spread over at least this height.


def pose_text(point: Floats, above_m: float = 0.0) -> str:
    """Return the SDF pose of something upright at this point."""
    east_m, north_m, up_m = point
    return f"{east_m:.3f} {north_m:.3f} {up_m + above_m:.3f} 0 0 0"


def ground_model(frame: WorldFrame, folder: Path) -> str:
    """Write the mesh and the texture of the frame's surface into the folder, and return its SDF."""
    from matplotlib.colors import LightSource, LinearSegmentedColormap
    from matplotlib.image import imsave

    ground = frame.surface
    assert ground is not None
    rows, columns = np.indices(ground.high_m.shape)
    nodes_m = ground.corner_m + ground.cell_m * np.column_stack([columns.ravel(), rows.ravel()])
    points = frame.points(ground.origin.all_moved(nodes_m), ground.high_m.ravel())
    lowest_m, highest_m = ground.relief_m
    picture = LightSource(315, 45).shade(
        np.nan_to_num(ground.high_m[::-1], nan=lowest_m),
        LinearSegmentedColormap.from_list("ground", _GROUND_COLOURS),
        vmin=lowest_m,
        vmax=max(highest_m, lowest_m + _LEAST_RELIEF_M),
        blend_mode="soft",
        dx=ground.cell_m,
        dy=ground.cell_m,
    )
    imsave(folder / "ground.png", picture)
    sheet(points.reshape(*rows.shape, 3)).write(folder / "ground.obj", folder / "ground.png")
    shape = _mesh(folder / "ground.obj")
    parts = f"<collision name='collision'>{shape}</collision><visual name='visual'>{shape}</visual>"
    return _model("aoi_ground", np.zeros(3), parts)


def pad_top(frame: WorldFrame, pad: Position) -> Floats:
    """Return the middle of a pad's top, which is level with the highest ground beneath it."""
    corners_m = _PAD_RADIUS_M * np.array([(0, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)])
    points = frame.points(pad.all_moved(corners_m))
    return np.array([*points[0, :2], points[:, 2].max() + _ABOVE_THE_GROUND_M])


def pad_model(name: str, frame: WorldFrame, pad: Position) -> str:
    """Return the SDF of a level orange platform, on which a vehicle can stand on any slope."""
    size = f"{2 * _PAD_RADIUS_M} {2 * _PAD_RADIUS_M} {_PAD_DEPTH_M}"
    pose = f"<pose>0 0 {-_PAD_DEPTH_M / 2} 0 0 0</pose>"
    box = f"{pose}<geometry><box><size>{size}</size></box></geometry>"
    parts = f"<collision name='collision'>{box}</collision>{_visual('visual', box, _ORANGE)}"
    return _model(name, pad_top(frame, pad), parts)


def mast_model(name: str, point: Floats, visible_size_m: float) -> str:
    """Return the SDF of a white mast on this point. It is at least `visible_size_m` in radius."""
    radius_m = max(_MAST_RADIUS_M, visible_size_m)
    height_m = float(np.clip(6 * radius_m, *_MAST_HEIGHTS_M))
    # It reaches into the ground by its radius, so that no gap shows on a slope.
    size = f"<radius>{radius_m:.2f}</radius><length>{height_m + radius_m:.2f}</length>"
    pose = f"<pose>0 0 {(height_m - radius_m) / 2:.2f} 0 0 0</pose>"
    shape = f"{pose}<geometry><cylinder>{size}</cylinder></geometry>"
    return _model(name, point, _visual("visual", shape, _WHITE))


def halo(radius_m: float) -> str:
    """Return the SDF of a clear ball that shows a vehicle from afar. It is not seen from within."""
    shape = f"<geometry><sphere><radius>{radius_m:.2f}</radius></sphere></geometry>"
    return _visual("aoi_halo", shape, _YELLOW, 0.3)


def drawing_model(name: str, parts: Sequence[tuple[Path, str, float]]) -> str:
    """Return the SDF of meshes in world coordinates, each with its colour and its transparency."""
    visuals = (_visual(path.stem, _mesh(path), colour, clear) for path, colour, clear in parts)
    return _model(name, np.zeros(3), "".join(visuals))


def _mesh(path: Path) -> str:
    return f"<geometry><mesh><uri>file://{path}</uri></mesh></geometry>"


def _visual(name: str, shape: str, colour: str, transparency: float = 0.0) -> str:
    red, green, blue = (value / 255 for value in bytes.fromhex(colour[1:]))
    lit, glow = (f"{k * red:.2f} {k * green:.2f} {k * blue:.2f} 1" for k in (1, 0.4))
    material = f"<ambient>{lit}</ambient><diffuse>{lit}</diffuse><emissive>{glow}</emissive>"
    return (
        f"<visual name='{name}'>{shape}<material>{material}</material>"
        f"<transparency>{transparency}</transparency><cast_shadows>false</cast_shadows></visual>"
    )


def _model(name: str, point: Floats, parts: str) -> str:
    return (
        f"<model name='{name}'><static>true</static><pose>{pose_text(point)}</pose>"
        f"<link name='link'>{parts}</link></model>"
    )

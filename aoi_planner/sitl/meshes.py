"""Makes meshes of triangles for Gazebo, and writes them as Wavefront OBJ files."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from aoi_planner.core.arrays import Floats, Ints

_TUBE_SIDES = 6


class Mesh(NamedTuple):
    """Holds points, and the three points of each triangle, counterclockwise from outside."""

    points: Floats
    triangles: Ints

    def write(self, path: Path, texture: Path | None = None) -> None:
        """Write the mesh. A `texture` beside it is laid over all of it, as seen from above."""
        rows: list[tuple[str, Floats | Ints]] = [
            ("v %.2f %.2f %.2f", self.points),
            ("vn %.3f %.3f %.3f", self._normals()),
        ]
        corner, header = "%d//%d", ""
        if texture:
            flat = self.points[:, :2]
            rows.append(("vt %.5f %.5f", (flat - flat.min(axis=0)) / np.ptp(flat, axis=0)))
            material = path.with_suffix(".mtl")
            material.write_text(
                f"newmtl top\nKa 1 1 1\nKd 1 1 1\nKs 0 0 0\nmap_Kd {texture.name}\n"
            )
            corner, header = "%d/%d/%d", f"mtllib {material.name}\nusemtl top\n"
        # A corner names its point, its normal and any place in the texture, which share a number.
        numbers = np.repeat(self.triangles + 1, corner.count("%d"), axis=1)
        rows.append((f"f {corner} {corner} {corner}", numbers))
        # One formatting of all rows is many times quicker than `numpy.savetxt`.
        texts = (
            f"{line}\n" * len(values) % tuple(values.ravel().tolist()) for line, values in rows
        )
        path.write_text(header + "".join(texts))

    def _normals(self) -> Floats:
        a, b, c = (self.points[corners] for corners in self.triangles.T)
        of_triangles = np.repeat(np.cross(b - a, c - a), 3, axis=0)
        corners, count = self.triangles.ravel(), len(self.points)
        sums = np.column_stack([np.bincount(corners, axis, count) for axis in of_triangles.T])
        sums = sums + np.array([0, 0, 1e-9])  # A point without triangles needs a direction too.
        normals: Floats = sums / np.linalg.norm(sums, axis=1, keepdims=True)
        return normals


def sheet(grid: Floats) -> Mesh:
    """Return the surface through a grid of points, without the cells that have a NaN.

    Its top is outside if the columns run east and the rows north.
    """
    numbers = np.arange(grid.shape[0] * grid.shape[1], dtype=np.int32).reshape(grid.shape[:2])
    a, b, c, d = (
        it.ravel()
        for it in (numbers[:-1, :-1], numbers[:-1, 1:], numbers[1:, 1:], numbers[1:, :-1])
    )
    points = grid.reshape(-1, 3)
    triangles = np.vstack([np.column_stack([a, b, c]), np.column_stack([a, c, d])])
    is_whole = ~np.isnan(points[:, 2])[triangles].any(axis=1)
    return Mesh(np.nan_to_num(points), triangles[is_whole])


def wall(foot: Floats, height_m: float) -> Mesh:
    """Return an upright wall on this line of points, which is seen from both sides."""
    grid = np.stack([foot, foot + np.array([0, 0, height_m])])
    return joined([sheet(grid), sheet(grid[::-1])])


def tube(line: Floats, radius_m: float) -> Mesh:
    """Return a tube round each straight piece of this line of points."""
    turns = np.linspace(0, 2 * np.pi, _TUBE_SIDES + 1)[:, None]
    pieces = []
    for start, end in pairwise(line):
        if length_m := np.linalg.norm(end - start):
            along = (end - start) / length_m
            across = np.cross(along, np.eye(3)[abs(along).argmin()])
            across *= radius_m / np.linalg.norm(across)
            ring = np.cos(turns) * across + np.sin(turns) * np.cross(along, across)
            pieces.append(sheet(np.stack([start + ring, end + ring])))
    return joined(pieces)


def joined(meshes: Sequence[Mesh]) -> Mesh:
    """Return one mesh with the triangles of all."""
    firsts = np.cumsum([0, *(len(mesh.points) for mesh in meshes)])
    triangles = (mesh.triangles + first for mesh, first in zip(meshes, firsts, strict=False))
    return Mesh(
        np.vstack([np.empty((0, 3)), *(mesh.points for mesh in meshes)]),
        np.vstack([np.empty((0, 3), np.int32), *triangles]),
    )

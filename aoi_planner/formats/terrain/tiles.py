"""Finds the rasters in what the user has named: a file, an archive, or a folder of either.

A download also holds previews, masks and papers. Those are passed over by their names. A file that
has the name of a raster and cannot be read is refused, so that no tile is lost in silence.
"""

import os
import tempfile
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from aoi_planner.core.errors import InputError, blaming
from aoi_planner.formats.devices.columns import words
from aoi_planner.formats.terrain.unpacking import MAX_UNPACKED_BYTES, is_archive, unpack

_RASTERS = {
    *(".asc", ".bag", ".bil", ".bt", ".cdf", ".dem", ".dt0", ".dt1", ".dt2", ".flt", ".gpkg"),
    *(".grd", ".hgt", ".img", ".jp2", ".nc", ".sdat", ".tif", ".tiff", ".vrt", ".xyz"),
}
_SIDE_FILES = (".hdr", ".prj", ".tfw")
_ESRI_GRID = "hdr.adf"  # An ArcInfo grid is a folder with this file.
# ASTER, ALOS, Copernicus and GEBCO end the names of their masks and previews with these words.
_EXTRAS = {"num", "msk", "stk", "edm", "flm", "hem", "wbm", "acm", "ql", "abs", "tid", "browse"}
_DEEPEST = 3  # An archive may hold archives, this many times over.


class Tile(NamedTuple):
    """Names one file that may be a raster of elevations."""

    path: Path
    name: str
    """What messages call it, such as `tiles.zip/a.asc`."""
    is_named: bool
    """Whether the user has named this very file, and not only its folder or its archive."""
    variable: str = ""
    """The variable that the user has chosen, as in `grid.nc:elevation`."""


class Scratch:
    """Owns a temporary folder, which is made when it is needed and deleted with this object."""

    def __init__(self) -> None:
        self.free_bytes = MAX_UNPACKED_BYTES

    def new_folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self._root.name))

    @cached_property
    def _root(self) -> "tempfile.TemporaryDirectory[str]":
        return tempfile.TemporaryDirectory(prefix="aoi_terrain_")


def _file_and_variable(given: Path) -> tuple[Path, str]:
    """Return the absolute path in what the user has named, and any variable behind a colon."""
    path = given.expanduser().absolute()
    name, _, variable = path.name.rpartition(":")
    is_split = name and not path.exists() and path.with_name(name).is_file()
    return (path.with_name(name), variable) if is_split else (path, "")


def tiles_in(given: Path, scratch: Scratch) -> list[Tile]:
    """Return the tiles, in the order of their names. Raise `InputError` if there is none."""
    path, variable = _file_and_variable(given)
    with blaming(given):
        if not path.exists():
            raise InputError("cannot be read: there is no such file")
        if not is_archive(path) and (not path.is_dir() or (path / _ESRI_GRID).exists()):
            return [Tile(path, str(given), True, variable)]
        if not (tiles := list(_within(path, str(given), scratch, 0))):
            raise InputError("it holds no raster, such as a .tif, .asc, .hgt, .nc or .xyz file")
    # A VRT beside its tiles only repeats them.
    return [tile for tile in tiles if tile.path.suffix.lower() != ".vrt"] or tiles


def files_of(given: Path) -> list[Path]:
    """Return the files that may hold a part of the rasters, whether or not they exist yet."""
    path = _file_and_variable(given)[0]
    if not path.is_dir():
        return [path, *map(path.with_suffix, _SIDE_FILES)]
    suffixes = {*_RASTERS, *_SIDE_FILES, ".adf"}
    return [
        file for file in _files_below(path) if file.suffix.lower() in suffixes or is_archive(file)
    ]


def _files_below(folder: Path) -> list[Path]:
    """Return the files in a folder and in those below it, without the hidden ones."""
    found = []
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith((".", "__MACOSX"))]
        found += [Path(parent, name) for name in names if not name.startswith(".")]
    return sorted(found)


def _within(path: Path, name: str, scratch: Scratch, depth: int) -> Iterator[Tile]:
    """Yield the tiles in a folder or an archive, which messages call `name`."""
    folder = path
    if is_archive(path):
        if depth >= _DEEPEST:
            raise InputError("its archives lie too deep within each other: unpack it")
        folder = scratch.new_folder()
        scratch.free_bytes -= unpack(path, folder, scratch.free_bytes)
    for file in _files_below(folder):
        inner = f"{name}/{file.relative_to(folder)}"
        if is_archive(file):
            with blaming(file.name):
                yield from _within(file, inner, scratch, depth + 1)
        elif file.name.lower() == _ESRI_GRID or (
            file.suffix.lower() in _RASTERS and _EXTRAS.isdisjoint(words(file.stem)[-1:])
        ):
            yield Tile(file, inner, False)

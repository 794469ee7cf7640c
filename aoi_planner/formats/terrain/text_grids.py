"""Prepares grids that are written as text, such as XYZ and ESRI ASCII, for GDAL.

GDAL reads neither a byte-order mark nor UTF-16, which Windows programs write. And it parses the
whole of an XYZ file each time that it opens one, so that is copied into a GeoTIFF once.
"""

import codecs
import shutil
from pathlib import Path

from aoi_planner.formats.files import read_bytes
from aoi_planner.formats.parsing.text import decode
from aoi_planner.formats.terrain.gdal import beginning, library, local_files, opened
from aoi_planner.formats.terrain.tiles import Scratch

_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_TEXT_SUFFIXES = (".asc", ".csv", ".txt", ".xyz")
_MOST_BYTES = 2**30


def readable_copy(path: Path, scratch: Scratch) -> Path:
    """Return a file with this one's grid that GDAL reads quickly, which may be the file itself."""
    if path.suffix.lower() not in _TEXT_SUFFIXES:
        return path
    if beginning(path).startswith(_MARKS):
        plain = scratch.new_folder() / path.name
        plain.write_bytes(decode(read_bytes(path, _MOST_BYTES))[0].encode())
        if path.with_suffix(".prj").is_file():
            shutil.copy(path.with_suffix(".prj"), plain.parent)
        path = plain
    local_files(path)
    with opened(path) as file:
        if file.driver != "XYZ":
            return path
        copy = scratch.new_folder() / f"{path.stem}.tif"
        about = {
            key: file.profile[key] for key in ("width", "height", "transform", "crs", "nodata")
        }
        with library().open(copy, "w", "GTiff", count=1, dtype="float32", **about) as target:
            target.write(file.read(1, out_dtype="float32"), 1)
    return copy

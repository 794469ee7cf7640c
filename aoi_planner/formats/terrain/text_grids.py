"""Prepares grids that are written as text, such as XYZ and ESRI ASCII, for GDAL.

GDAL reads neither a byte-order mark nor UTF-16, which Windows programs write. Such a file is copied
as plain text, and a list of points as a GeoTIFF.
"""

import codecs
import re
import shutil
from pathlib import Path

from aoi_planner.formats.files import read_bytes
from aoi_planner.formats.parsing.text import decode
from aoi_planner.formats.terrain.gdal import beginning
from aoi_planner.formats.terrain.tiles import Scratch
from aoi_planner.formats.terrain.xyz import write_as_geotiff

_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_TEXT_SUFFIXES = (".asc", ".csv", ".dat", ".txt", ".xyz")
_WITH_A_HEADER = re.compile(r"(?i)\s*(ncols|nrows|[xy]ll|north:|south:|dsaa|<|!|@)")
_MOST_BYTES = 2**30


def readable_copy(path: Path, scratch: Scratch) -> Path:
    """Return a file with this one's grid that GDAL can read, which may be the file itself."""
    if path.suffix.lower() not in _TEXT_SUFFIXES or path.with_suffix(".hdr").exists():
        return path
    start = beginning(path)
    if not start.startswith(_MARKS) and _WITH_A_HEADER.match(start.decode("latin-1")):
        return path
    text, copy = decode(read_bytes(path, _MOST_BYTES))[0], scratch.new_folder() / path.name
    if not _WITH_A_HEADER.match(text):
        write_as_geotiff(text, copy := copy.with_suffix(".tif"))
        return copy
    copy.write_bytes(text.encode())
    if path.with_suffix(".prj").is_file():
        shutil.copy(path.with_suffix(".prj"), copy.parent)
    return copy

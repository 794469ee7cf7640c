"""Opens rasters through rasterio, in such a way that GDAL reads only files on this machine.

Many of GDAL's formats hold no values, and only name another source, which may be a server. Such a
format is not opened at all. The exception is VRT, the usual way to join tiles: each source that it
names is checked first. So are the overviews and masks beside a file, which GDAL opens by itself.
"""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from aoi_planner.core.errors import InputError, blaming
from aoi_planner.core.optional import how_to_install, optional_module
from aoi_planner.formats.files import read_bytes
from aoi_planner.formats.parsing.json_and_xml import parse_xml
from aoi_planner.formats.parsing.text import decode

# These drivers talk to a server, or open whatever dataset their file names.
_INDIRECT = {
    *("DAAS", "DERIVED", "DIMAP", "ECRGTOC", "EEDA", "EEDAI", "GTI", "HTTP", "KMLSUPEROVERLAY"),
    *("MAP", "MRF", "NGW", "OGCAPI", "PLMOSAIC", "PostGISRaster", "PRF", "RDA", "RPFTOC", "STACIT"),
    *("STACTA", "TIL", "TileDB", "VRT", "WCS", "WMS", "WMTS"),
}
# A driver may still come upon an address. With these options, the request fails before it is made.
_OPTIONS = {
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    "GDAL_HTTP_PROXY": "none://none",
    "GDAL_HTTPS_PROXY": "none://none",
    "GDAL_CACHEMAX": 32 * 2**20,
    "GDAL_DISABLE_READDIR_ON_OPEN": "FALSE",
}
_ADDRESS = re.compile(r"(?i)\b[a-z][a-z0-9+]*://|/vsi(?!zip/|gzip/|tar/)[a-z0-9_]+[/?]")
_POINTER = re.compile(rb"<(WCS_GDAL|GDAL_WMS|GDAL_WMTS|TileMap|WMS_Capabilities|Capabilities)\b")
_NO_DOWNLOADS = "and nothing is downloaded: download the raster, and pass that"
_DEEPEST = 8  # A VRT may name another VRT, this many times over.


def library() -> Any:
    """Return the module rasterio, or raise an `InputError` that says how to install it."""
    if (rasterio := optional_module("rasterio")) is None:
        raise InputError(f"terrain needs rasterio: {how_to_install('rasterio')}")
    return rasterio


@contextmanager
def opened(path: Path, variable: str = "") -> Iterator[Any]:
    """Open a raster that has passed `local_files`, or one `variable` of a file that has several.

    Whatever goes wrong in GDAL while the block runs is raised as an `InputError`.
    """
    rasterio = library()
    from rasterio import errors
    from rasterio._err import CPLE_BaseError

    try:
        with warnings.catch_warnings(), rasterio.Env(**_OPTIONS):
            warnings.simplefilter("ignore")  # It warns of a missing coordinate system.
            drivers = ["VRT"] if _is_vrt(path) else _direct_drivers()
            with rasterio.io.DatasetReader(variable or str(path), driver=drivers) as file:
                yield file
    except (errors.RasterioError, errors.RasterioIOError, errors.CRSError, CPLE_BaseError) as error:
        cause = " ".join(str(error.__cause__ or error).replace(str(path), path.name).split())
        raise InputError(f"it is no raster that can be read: {cause[:200]}") from None


def local_files(path: Path, depth: int = 0) -> list[Path]:
    """Return the file and those that GDAL reads with it. Raise `InputError` if one is elsewhere."""
    if depth > _DEEPEST:
        raise InputError("it is among its own sources")
    if _POINTER.search(beginning(path)):
        raise InputError(f"it only points to a server, {_NO_DOWNLOADS}")
    if re.match(rb"(?i)\s*<(!doctype )?html", beginning(path)):
        raise InputError("it is a web page, perhaps that of a login: download the raster itself")
    files = [path]
    named = [Path(f"{path}{suffix}") for suffix in (".ovr", ".OVR", ".msk", ".MSK")]
    named = [other for other in named if other.is_file()]
    for other in dict.fromkeys([*named, *(_sources(path) if _is_vrt(path) else ())]):
        with blaming(f"its source {other.name!r}"):
            files += local_files(other, depth + 1)
    with opened(path) as file:
        if _ADDRESS.search(str(file.tags(ns="OVERVIEWS"))):
            raise InputError(f"its overviews are on a server, {_NO_DOWNLOADS}")
    return files


def check_whole(file: Any, path: Path) -> None:
    """Raise `InputError` if the file is too short for its cells, which GDAL would read as 0."""
    is_bare = file.driver in ("ENVI", "EHdr") and not beginning(path).startswith(b"\x1f\x8b")
    if is_bare or (file.driver == "netCDF" and beginning(path).startswith(b"CDF")):
        needed = file.width * file.height * sum(np.dtype(kind).itemsize for kind in file.dtypes)
        if (size := path.stat().st_size) < needed:
            raise InputError(f"it is cut short, at {size:,} of {needed:,} bytes: copy it again")


def _sources(vrt: Path) -> Iterator[Path]:
    """Yield the files that a VRT names. Raise `InputError` if it names anything but a local one."""
    root = parse_xml(decode(read_bytes(vrt))[0])
    remarks = {
        inner for tag in root.iter("Metadata") if not tag.get("domain") for inner in tag.iter()
    }
    # Such a band takes the bare bytes of its source, which GDAL does not open as a raster.
    bare = {it for band in root.iter() if band.get("subClass") == "VRTRawRasterBand" for it in band}
    for tag in root.iter():
        text = (tag.text or "").strip()
        if tag not in remarks and _ADDRESS.search(text):
            raise InputError(f"it takes data from {text[:100]!r}, {_NO_DOWNLOADS}")
        if tag.tag.lower() in ("sourcefilename", "sourcedataset"):
            flags = {key.lower(): value for key, value in tag.attrib.items()}
            source = vrt.parent / text if flags.get("relativetovrt") == "1" else Path(text)
            if not source.exists():
                raise InputError(f"its source {text[:100]!r} is no file on this machine")
            if tag not in bare:
                yield source.absolute()


def _is_vrt(path: Path) -> bool:
    return b"<VRTDataset" in beginning(path)


def beginning(path: Path) -> bytes:
    """Return as much of a file as GDAL looks at to tell its format. A folder has nothing."""
    if path.is_dir():
        return b""
    try:
        with path.open("rb") as stream:
            return stream.read(1024).partition(b"\0")[0]
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None


@cache
def _direct_drivers() -> list[str]:
    with library().Env() as environment:
        return [name for name in environment.drivers() if name not in _INDIRECT]

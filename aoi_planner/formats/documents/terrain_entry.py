"""Converts between a plan's terrain and its entry in the plan document.

The entry has a coarse grid of the ground, so that a bridge needs no raster. Each of its two arrays
is whole metres as 16-bit integers with the low byte first, in rows from the south. Each integer is
the difference to the one before it, and the whole is packed with zlib and written in base 64.
"""

import base64
import zlib

import numpy as np

from aoi_planner.core.arrays import Floats
from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position
from aoi_planner.formats.documents.versioned_json import Json
from aoi_planner.model.ground import Ground
from aoi_planner.model.terrain_source import RasterFacts, TerrainSource

_UNKNOWN = -32768


def dump_ground(ground: Ground) -> Json:
    """Return the entry for this ground. Heights are rounded to the safe side."""
    coarse = ground.coarse
    return {
        "id": coarse.id,
        "elevation_m": coarse.elevation_m,
        "corner_m": list(coarse.corner_m),
        "cell_m": coarse.cell_m,
        "rows": coarse.high_m.shape[0],
        "columns": coarse.high_m.shape[1],
        "high_m": _packed(np.ceil(coarse.high_m)),
        "low_m": _packed(np.floor(coarse.low_m)),
    }


def parse_ground(entry: Json, origin: Position) -> Ground:
    """Return the ground of an entry that follows the schema, or raise `InputError`."""
    shape = int(entry["rows"]), int(entry["columns"])
    high_m, low_m = (_unpacked(entry[key], shape) for key in ("high_m", "low_m"))
    return Ground(
        entry["id"],
        origin,
        entry["elevation_m"],
        tuple(entry["corner_m"]),
        entry["cell_m"],
        high_m,
        low_m,
    )


def dump_source(source: TerrainSource) -> Json:
    """Return the entry that names the rasters. The warnings are among those of the plan."""
    entry = {
        "rasters": [raster._asdict() for raster in source.rasters],
        "lowest_m": source.lowest_m,
        "highest_m": source.highest_m,
        "server_elevation_m": source.server_elevation_m,
        "notes": list(source.notes),
    }
    return {key: value for key, value in entry.items() if value is not None}


def parse_source(entry: Json) -> TerrainSource:
    """Return the source of an entry that follows the schema."""
    return TerrainSource(
        tuple(RasterFacts(*map(raster.get, RasterFacts._fields)) for raster in entry["rasters"]),
        entry["lowest_m"],
        entry["highest_m"],
        entry.get("server_elevation_m"),
        tuple(entry.get("notes", ())),
    )


def _packed(heights_m: Floats) -> str:
    whole = np.nan_to_num(heights_m, nan=_UNKNOWN).astype("<i2").ravel()
    differences = np.diff(whole, prepend=np.int16(0)).astype("<i2")
    return base64.b64encode(zlib.compress(differences.tobytes())).decode()


def _unpacked(text: str, shape: tuple[int, int]) -> Floats:
    try:
        unpacker = zlib.decompressobj()
        data = unpacker.decompress(base64.b64decode(text), 2 * shape[0] * shape[1] + 1)
        whole = np.frombuffer(data, "<i2").cumsum(dtype=np.int16).reshape(shape)
    except (ValueError, zlib.error):
        raise InputError("the grid of the terrain is damaged") from None
    if not unpacker.eof:  # Only at its end is the checksum compared.
        raise InputError("the grid of the terrain is cut short")
    return np.where(whole == _UNKNOWN, np.nan, whole).astype(np.float32)

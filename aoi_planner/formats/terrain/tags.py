"""Reads what a raster says about itself: what it holds, and where it lies."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from aoi_planner.core.errors import InputError, blaming
from aoi_planner.core.options import option
from aoi_planner.formats.devices.columns import listed, words
from aoi_planner.formats.devices.coordinate_systems import coordinate_system

_ELEVATION_WORDS = {
    *("altitude", "bathymetry", "dem", "dgm", "dsm", "dtm", "elev", "elevation", "height", "hgt"),
    *("hoehe", "hohe", "mnt", "orog", "relief", "terrain", "topo", "topography", "z"),
}
_OTHER_WORDS = {
    *("aspect", "canopy", "chm", "curvature", "flowacc", "geoid", "hag", "hillshade", "hs"),
    *("intensity", "landcover", "ndvi", "nlcd", "shade", "shaded", "shadedrelief", "slope"),
    *("roughness", "slp", "tpi", "tri", "depth", "error", "mask", "uncertainty"),
}
_SEA_BED = re.compile(r"(?i)bathy|sea.?(floor|bed)|gebco|etopo|emodnet|cudem")
_COLOURS = {"palette", "red", "green", "blue"}


class NoElevationsError(InputError):
    """A raster can be read, but holds something other than elevations."""


def chosen_variable(subdatasets: Sequence[str], wanted: str) -> str:
    """Return GDAL's name for the variable with the elevations, in a file that has several."""
    names = {re.split("[:/]", name)[-1]: name for name in subdatasets}
    likely = [name for name in names if name == wanted or (not wanted and is_of_elevations(name))]
    if len(likely) != 1:
        example = f"FILE:{next(iter(likely or names))}"
        raise InputError(
            f"it has the variables {listed(list(names))}: name the one with the elevations, "
            f"as in {option('terrain_file', example)}"
        )
    return names[likely[0]]


def elevation_band(file: Any) -> int:
    """Return the number of the band with the elevations, or raise `NoElevationsError`."""
    named = [band for band in file.indexes if is_of_elevations(label_of(file, band))]
    has_colours = _COLOURS & {kind.name for kind in file.colorinterp}
    is_many = file.count > 2 or (file.count == 2 and file.dtypes[0] == "uint8")
    if has_colours or (is_many and not named):
        raise NoElevationsError("it is a picture and not a model of elevations")
    band: int = named[0] if named else 1
    if other_subject(label := label_of(file, band)) or file.tags(band).get("positive") == "down":
        raise NoElevationsError(f"it holds {label[:60]!r}, and not elevations")
    return band


def is_of_elevations(label: str) -> bool:
    """Return whether a name, such as that of a variable, says that it holds elevations."""
    return not _ELEVATION_WORDS.isdisjoint(words(label)) and not other_subject(label)


def other_subject(label: str) -> str:
    """Return the word with which a name says that it holds something else, or an empty text.

    The last word that tells counts, so `dem_slope` holds slopes and `north_slope_dem` elevations.
    What follows "of" or "above" only says what the subject was made from, or counts from.
    """
    subject = words(re.split(r"(?i)[ _](?:of|from|above|over|relative)[ _]", label)[0])
    telling = [word for word in subject if word in _ELEVATION_WORDS | _OTHER_WORDS]
    if telling[-2:] in (["shaded", "relief"], ["canopy", "height"]):
        return " ".join(telling[-2:])
    return telling[-1] if telling and telling[-1] in _OTHER_WORDS else ""


def has_a_sea_bed(file: Any, band: int, name: str) -> bool:
    """Return whether the file's name or its tags say that it shows the bed of the sea."""
    return bool(_SEA_BED.search(f"{name} {file.tags()} {label_of(file, band)}"))


def crs_of(file: Any, given: str) -> Any:
    """Return the raster's coordinate system, which is the `given` one if it declares none."""
    if file.transform.is_identity:
        raise InputError(
            "it has no coordinate system and no place, so nothing says where its ground lies"
        )
    declared = _parsed(file.crs.to_wkt()) if file.crs else None
    if declared and (declared.is_geographic or declared.is_projected):
        return declared
    axes = " ".join(text for key, text in file.tags().items() if key.endswith(("units", "_name")))
    if re.search("degrees?_?(N|north)|latitude", axes) and abs(file.bounds.top) <= 91:
        return _parsed("EPSG:4326")
    if not given:
        lack = "its coordinate system is local" if declared else "it has no coordinate system"
        example = "EPSG:4326" if max(map(abs, file.bounds)) <= 361 and not declared else "CODE"
        raise InputError(
            f"{lack}, so nothing says where its ground lies: if you know the system of its "
            f"coordinates, pass {option('terrain_crs', example)}"
        )
    with blaming(option("terrain_crs")):
        coordinate_system(given)
    return _parsed(f"EPSG:{given}" if given.isdecimal() else given)


def label_of(file: Any, band: int) -> str:
    """Return what a band calls its content, or an empty text."""
    tags = file.tags(band)
    names = (tags.get(key) for key in ("long_name", "standard_name", "NETCDF_VARNAME"))
    return next(filter(None, [file.descriptions[band - 1], *names]), "")


@lru_cache(maxsize=64)
def _parsed(text: str) -> Any:
    """Return pyproj's coordinate system. It is cached, because all tiles of a set have the same."""
    from pyproj import CRS

    return CRS.from_user_input(text)

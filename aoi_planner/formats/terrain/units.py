"""Finds the unit of a raster's elevations, wherever its maker has written it."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from aoi_planner.core.errors import InputError
from aoi_planner.core.options import option
from aoi_planner.formats.devices.columns import words
from aoi_planner.formats.terrain.tags import NoElevationsError, label_of
from aoi_planner.model.heights import FOOT_M

_UNITS = {
    "m": (1.0, "m|met(er|re)s?|masl"),
    "ft": (FOOT_M, "(us)?(ft|feet|foot)(us)?"),
    "km": (1000.0, "km|kilomet(er|re)s?"),
    "dm": (0.1, "dm|decimet(er|re)s?"),
    "cm": (0.01, "cm|centimet(er|re)s?"),
    "mm": (0.001, "mm|millimet(er|re)s?"),
}
_NO_LENGTH = re.compile(r"(?i)deg.*|°.*|rad(ians?)?|%|percent|k|kelvin|.*(/s|s-1)")
_UNIT_TAG = re.compile("(?i)(z|vert(ical)?|elev(ation)?|height)?_?unit(s|type)?")
# A number before the unit makes it that of the cells, as in `dem_3ft`.
_FEET_IN_A_TEXT = re.compile(
    r"(?i)(?<![a-z\d])(?<!\d[ -])(feet|ftus|usft|ft(?![ _.-]*[a-z]))(?![a-z])"
)


class Unit(NamedTuple):
    """Describes the unit of a raster's elevations."""

    name: str
    metres: float
    is_assumed: bool = False
    """Whether neither the file nor the user has stated it."""
    doubt: str = ""
    """Why it must not be assumed, if something hints at feet."""


def unit_of(file: Any, band: int, crs: Any, path: Path, given: str) -> Unit:
    """Return the unit of the elevations. Raise `InputError` if metres cannot even be tried."""
    declared = next(filter(None, _declared(file, band, path)), "").strip()
    if _NO_LENGTH.fullmatch(declared):
        raise NoElevationsError(f"its unit is {declared[:20]!r}, so it holds no elevations")
    label = label_of(file, band)
    stated = [
        *_units_in(declared),
        *_of_the_vertical_axis(crs),
        *_units_in(re.sub(r"\d+ ?\w+", "", label)),
    ]
    if stated and given and given != stated[0]:
        raise InputError(f"it declares a unit that {option('terrain_unit', given)} contradicts")
    if name := given or next(iter(stated), ""):
        return Unit(name, _UNITS[name][0])
    advice = f"say what its elevations are in with {option('terrain_unit')}"
    if declared or (crs.is_projected and crs.axis_info[0].unit_conversion_factor != 1):
        what = f"its unit is {declared[:20]!r}" if declared else "its grid is not in metres"
        raise InputError(f"{what}: {advice}")
    doubt = ""
    if _FEET_IN_A_TEXT.search(path.stem):
        doubt = f"its name speaks of feet: {advice}"
    elif any(map(_FEET_IN_A_TEXT.search, file.tags().values())):
        doubt = f"its tags speak of feet: {advice}"
    return Unit("m", 1.0, True, doubt)


def _declared(file: Any, band: int, path: Path) -> Iterator[str]:
    """Yield the texts that are meant as the unit, the surest first. Any may be empty."""
    yield file.units[band - 1]
    for tags in (file.tags(band), file.tags()):
        yield from (text for key, text in tags.items() if _UNIT_TAG.fullmatch(key))
    if (projection := path.with_suffix(".prj")).is_file():  # ArcInfo's own form has this line.
        yield from re.findall(r"(?im)^zunits\s+(?!no\b)(\w+)", projection.read_text("latin-1"))


def _units_in(text: str) -> list[str]:
    """Return the name of each unit that is a word of the text."""
    return [
        name
        for word in words(text)
        for name, (_, pattern) in _UNITS.items()
        if re.fullmatch(pattern, word)
    ]


def _of_the_vertical_axis(crs: Any) -> list[str]:
    factors = [axis.unit_conversion_factor for axis in crs.axis_info if axis.direction == "up"]
    return [
        name
        for factor in factors
        for name, (metres, _) in _UNITS.items()
        if math.isclose(factor, metres, rel_tol=1e-4)
    ]

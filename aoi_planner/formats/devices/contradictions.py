"""Refuses a coordinate system or an origin that a file's numbers or its own words contradict.

A wrong system still gives positions, but they may be hundreds of kilometres off.
"""

import math
import re
import statistics
from collections.abc import Sequence
from contextlib import suppress

from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position
from aoi_planner.core.options import option
from aoi_planner.formats.devices import columns
from aoi_planner.formats.devices.coordinate_systems import coordinate_system
from aoi_planner.formats.devices.position_reader import Pairs, geographic, position_reader
from aoi_planner.formats.devices.records import Records
from aoi_planner.formats.settings import ReadSettings

_SAME_DATUM_M = 5.0  # Systems that put a position this near to each other count as the same.
_SAME_PLACE_M = 1000.0  # A file's two sets of coordinates may be this far apart.


def _numbers(pairs: Pairs) -> list[tuple[float, float]]:
    """Return those of the pairs that are two plain numbers, other than 0,0."""
    found = []
    for x, y in pairs:
        with suppress(ValueError):
            found.append((float(x.replace(",", ".")), float(y.replace(",", "."))))
    return [pair for pair in found if any(pair)]


def largest(pairs: Pairs) -> float:
    return max((abs(value) for pair in _numbers(pairs) for value in pair), default=math.inf)


def check_not_degrees(pairs: Pairs, settings: ReadSettings) -> None:
    """Raise `InputError` if coordinates that are to be metres are plainly degrees.

    They are if all are in the range of degrees, and either lie within a few metres or have a
    projection whose own numbers are never so small.
    """
    if not (numbers := _numbers(pairs)) or largest(pairs) > 360:
        return
    spread = max(max(axis) - min(axis) for axis in zip(*numbers, strict=True))
    is_standard = settings.crs and not settings.crs.lstrip().startswith("+")
    if is_standard or (settings.origin and len(numbers) > 1 and spread < 1):
        name = "origin" if settings.origin else "crs"
        raise InputError(
            f"its positions, such as {numbers[0][1]:g}, {numbers[0][0]:g}, look like degrees, and "
            f"{option(name, settings.origin or settings.crs)} reads them as metres: leave it out"
        )


def check_declared(
    records: Records, pairs: Pairs, found: Sequence[Position | None], crs: str
) -> None:
    """Raise `InputError` if the file names a system that puts a position elsewhere than `crs`."""
    declared = [records.crs] * len(pairs)
    for index, name in enumerate(records.names):
        is_named = columns.words(name) in (
            ("epsg",),
            ("crs",),
            ("srid",),
            ("srs",),
            ("epsg", "code"),
        )
        pattern = r"(?i)(?:EPSG:?\s*)?(\d{4,5})$" if is_named else r"(?i)SRID=(\d+);"
        codes = (re.match(pattern, text) for text in records.column(index))
        declared = [
            f"EPSG:{code[1]}" if code else old for code, old in zip(codes, declared, strict=True)
        ]
    for row, name, (x, y), place in zip(records.rows, declared, pairs, found, strict=True):
        if name and place:
            other = None
            with suppress(InputError):
                other = position_reader(name, "")(x, y)
            if other is None or other.distance_m(place) > _SAME_DATUM_M:
                raise InputError(
                    f"{row.where}: the file has it in {coordinate_system(name).name}, which "
                    f"{option('crs', crs)} contradicts"
                )


def check_against_degrees(
    found: Sequence[Position | None], in_degrees: Pairs, settings: ReadSettings
) -> None:
    """Raise `InputError` if most projected positions are far from the file's own latitudes."""
    distances_m = []
    for place, (lon, lat) in zip(found, in_degrees, strict=True):
        with suppress(InputError):
            if place and (other := geographic(lon, lat)):
                distances_m.append(place.distance_m(other))
    if distances_m and (median_m := statistics.median(distances_m)) > _SAME_PLACE_M:
        raise InputError(
            f"with {option('crs', settings.crs)}, its positions are {median_m / 1000:.0f} km from "
            "its own latitudes and longitudes: leave that out"
        )

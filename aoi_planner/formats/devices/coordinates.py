"""Finds the coordinates in each record, and converts them to a position in WGS 84.

The coordinates are the record's own point, two columns, one column of pairs, or a point in
well-known text (WKT). They are degrees, unless the file or the user names another coordinate
system, or the user gives an origin for metres east and north. A wrong guess would send a vehicle to
the wrong place, so an ambiguous file is refused, with advice on which option to pass.
"""

import math
import re
from collections.abc import Callable, Sequence

from aoi_planner.core.errors import InputError, blaming
from aoi_planner.core.geodesy import Position, parse_position
from aoi_planner.core.options import option
from aoi_planner.formats.devices import columns
from aoi_planner.formats.devices.angles import joined_angles
from aoi_planner.formats.devices.records import Records
from aoi_planner.formats.parsing.numbers import (
    LATITUDE,
    LONGITUDE,
    column_advice,
    degrees,
    has_digits,
    is_blank,
    number,
)
from aoi_planner.formats.settings import ReadSettings

Pairs = list[tuple[str, str]]
"""The text of x (or the longitude) and of y (or the latitude) for each record."""
Reader = Callable[[str, str], Position | None]
"""Takes the text of x and y, and returns the position, or None if 0,0 stands for no position."""

SWAPPED = "latitude and longitude look swapped"
# This matches a point in well-known text, such as `POINT Z (8.5 47.4 0)`, and captures x and y.
_WKT = re.compile(
    r"(?:SRID=\d+;)?(?:MULTI)?POINT\s*Z?M?[\s(]+(\S+)\s+([^\s),]+)[^),]*\)+", re.IGNORECASE
)
# A position may lie this far outside the area for which its projection is meant.
_AREA_MARGIN_DEG = 10.0


def positions(records: Records, settings: ReadSettings) -> list[Position | None]:
    """Return the position of each record, or None for a record that has none."""
    read = position_reader(
        settings.crs or ("" if settings.origin else records.crs), settings.origin
    )
    if records.has_points and not (settings.lat_column or settings.lon_column):
        pairs = [row.point or ("", "") for row in records.rows]
    else:
        pairs = _pairs(records, settings)
    found = []
    for row, (x, y) in zip(records.rows, pairs, strict=True):
        with blaming(row.where):
            absent = is_blank(x) or is_blank(y) or not has_digits(x + y)
            found.append(None if absent else read(x, y))
    return found


def _pairs(records: Records, settings: ReadSettings) -> Pairs:
    """Return each record's coordinates from the columns that the user names, or else from a guess.

    Columns of x and y are taken if there is no latitude or longitude, or if the user has given an
    origin or a coordinate system other than EPSG:4326.
    """
    names, has_crs_or_origin = records.names, bool(settings.crs or settings.origin)
    roles: dict[str | None, list[int]] = {"lat": [], "lon": [], "x": [], "y": [], "both": []}
    for index, name in enumerate(names):
        if (role := columns.role(name)) and any(map(has_digits, records.column(index))):
            roles[role].append(index)
    planar = (
        roles["x"]
        and roles["y"]
        and (
            (has_crs_or_origin and "4326" not in settings.crs) or not (roles["lat"] or roles["lon"])
        )
    )
    xs, ys = (roles["x"], roles["y"]) if planar else (roles["lon"], roles["lat"])
    if settings.lon_column:
        xs = [columns.named(names, settings.lon_column, "lon_column")]
    if settings.lat_column:
        ys = [columns.named(names, settings.lat_column, "lat_column")]
    if not (xs or ys) and roles["both"]:
        xs = ys = roles["both"]
    if not (xs and ys):
        return _well_known_text(records, has_crs_or_origin)
    if len(xs) > 1 or len(ys) > 1:
        several = columns.listed([names[index] for index in sorted({*xs, *ys})])
        raise InputError(f"several columns could be the position ({several}): {column_advice()}")
    if planar and not has_crs_or_origin and not (settings.lat_column and settings.lon_column):
        raise _not_surely_degrees(f"{names[xs[0]]!r} and {names[ys[0]]!r}")
    if xs == ys:
        lon_first = bool(re.search("(lon|lng).*lat", names[xs[0]].lower()))
        return [_split(text, lon_first) for text in records.column(xs[0])]
    sides = (joined_angles(records, xs[0], LONGITUDE), joined_angles(records, ys[0], LATITUDE))
    return list(zip(*sides, strict=True))


def _not_surely_degrees(what: str) -> InputError:
    """Return the error for coordinates whose system the user has to name."""
    return InputError(
        f"the positions in {what} may not be degrees: pass {option('crs', 'EPSG:4326')} if they "
        f"are, {option('crs')} with their projection, or {option('origin', 'LAT,LON')} if they are "
        "metres east and north"
    )


def _well_known_text(records: Records, has_crs_or_origin: bool) -> Pairs:
    """Return the coordinates in the first column that has WKT points, which is the last resort.

    Such points may not be degrees, so the user must have given a coordinate system or an origin.
    """
    for index, name in enumerate(records.names):
        points = [_WKT.fullmatch(text) for text in records.column(index)]
        if any(points):
            if not has_crs_or_origin:
                raise _not_surely_degrees(repr(name))
            return [(point[1], point[2]) if point else ("", "") for point in points]
    raise InputError(
        f"found no latitude and longitude with values among {columns.listed(records.names)}: "
        f"{column_advice()}, which may both be one column of LAT,LON"
    )


def _split(text: str, lon_first: bool) -> tuple[str, str]:
    """Return the longitude and the latitude in a cell that holds both.

    If a cell with digits cannot be split in two, the latitude is marked "(not a pair)". Parsing it
    then fails with a message that shows why.
    """
    text = text.strip("()[] ")
    for separator in (r"\s*[;/]\s*", r",\s+", r"(?<=[NS]),?\s*(?=\d)", ",", r"\s+"):
        if len(parts := re.split(separator, text)) == 2:
            return (parts[0], parts[1]) if lon_first else (parts[1], parts[0])
    return text, f"{text} (not a pair)" if has_digits(text) else text


def position_reader(crs: str, origin: str) -> Reader:
    """Return the function that converts the text of x and y to a position.

    With `origin`, they are metres east and north of that place. With `crs`, they are in that
    coordinate system. With neither, they are longitude and latitude in WGS 84.
    """
    if crs and origin:
        raise InputError(f"pass either {option('crs')} or {option('origin')}, not both")
    if origin:
        with blaming(option("origin")):
            zero = parse_position(origin)
        return lambda x, y: zero.moved(number(x, "x"), number(y, "y"))
    return _transforming(crs) if crs else _geographic


def _geographic(x: str, y: str) -> Position | None:
    """Return the position at longitude `x` and latitude `y`. Longitudes may run from 0 to 360.

    Return None for 0,0, which is what a receiver without a fix reports.
    """
    lat, lon = degrees(y, LATITUDE), degrees(x, LONGITUDE)
    if 90 < abs(lat) <= 180 and abs(lon) <= 90:
        raise InputError(
            f"latitude {lat:g} is not between -90 and 90: {SWAPPED}; {column_advice()}"
        )
    if max(abs(lat), abs(lon)) > 360:
        raise InputError(
            f"{y}, {x} is not in degrees: write it as 47.3977 or 47°23'52\"N, "
            "empty it if it stands for no position, "
            f"or pass {option('crs')} if the file is projected"
        )
    return Position(lat, lon - 360 if lon > 180 else lon) if lat or lon else None


def _transforming(name: str) -> Reader:
    """Return a reader for the coordinate system of this name, which is any that pyproj takes."""
    from pyproj import CRS, Transformer
    from pyproj.exceptions import ProjError

    try:
        crs = CRS.from_user_input(int(name) if name.isdecimal() else name)
        transform = Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform
    except (ProjError, ValueError):
        raise InputError(f"{name[:80]!r} is not a coordinate system, as EPSG:32612 is") from None
    if not (crs.is_geographic or crs.is_projected):
        raise InputError(f"{name[:80]!r} is neither geographic nor projected")

    bounds = crs.area_of_use.bounds if crs.area_of_use else None

    def read(x: str, y: str) -> Position | None:
        if crs.is_geographic:
            at = _geographic(x, y)
            return at and Position(*transform(at.lon, at.lat)[::-1])
        east, north = number(x, "easting"), number(y, "northing")
        lon, lat = transform(east, north)
        if (east or north) and not _within(bounds, lon, lat):
            raise InputError(
                f"{x}, {y} lies far outside the area of {crs.name}: check {option('crs')}, "
                "and that easting and northing are not swapped"
            )
        return Position(lat, lon) if east or north else None

    return read


def _within(bounds: Sequence[float] | None, lon: float, lat: float) -> bool:
    """Return whether the point is in or near the bounds, which may span the antimeridian."""
    west, south, east, north = bounds or (-180, -90, 180, 90)
    width = east - west + (360 if east < west else 0) + 2 * _AREA_MARGIN_DEG
    along = math.isfinite(lon) and (lon - west + _AREA_MARGIN_DEG) % 360 <= width
    return along and south - _AREA_MARGIN_DEG <= lat <= north + _AREA_MARGIN_DEG

"""From records to positions: which columns, in which coordinate system."""

import math
import re
from collections.abc import Callable, Sequence

from aoi_planner.formats import columns
from aoi_planner.formats.beside import whole_angles
from aoi_planner.formats.files import blaming
from aoi_planner.formats.numbers import (
    LATITUDE,
    LONGITUDE,
    degrees,
    has_digits,
    is_blank,
    number,
)
from aoi_planner.formats.records import Records
from aoi_planner.formats.settings import ReadSettings
from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.geodesy import Position, parse_position

Pairs = list[tuple[str, str]]
Reader = Callable[[str, str], Position | None]

SWAPPED = "latitude and longitude look swapped"
_NAME_THEM = "name them with --lat-column and --lon-column"
_WKT = re.compile(
    r"(?:SRID=\d+;)?(?:MULTI)?POINT\s*Z?M?[\s(]+(\S+)\s+([^\s),]+)[^),]*\)+", re.IGNORECASE
)
_AREA_MARGIN_DEG = 10.0


def positions(records: Records, settings: ReadSettings) -> list[Position | None]:
    """One for each record: None if it has no position."""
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
    names, placed = records.names, bool(settings.crs or settings.origin)
    roles: dict[str | None, list[int]] = {"lat": [], "lon": [], "x": [], "y": [], "both": []}
    for index, name in enumerate(names):
        if (role := columns.role(name)) and any(map(has_digits, records.column(index))):
            roles[role].append(index)
    planar = (
        roles["x"]
        and roles["y"]
        and ((placed and "4326" not in settings.crs) or not (roles["lat"] or roles["lon"]))
    )
    xs, ys = (roles["x"], roles["y"]) if planar else (roles["lon"], roles["lat"])
    if settings.lon_column:
        xs = [columns.named(names, settings.lon_column, "--lon-column")]
    if settings.lat_column:
        ys = [columns.named(names, settings.lat_column, "--lat-column")]
    if not (xs or ys) and roles["both"]:
        xs = ys = roles["both"]
    if not (xs and ys):
        return _well_known_text(records, placed)
    if len(xs) > 1 or len(ys) > 1:
        several = columns.listed([names[index] for index in sorted({*xs, *ys})])
        raise InputError(f"several columns could be the position ({several}): {_NAME_THEM}")
    if planar and not placed and not (settings.lat_column and settings.lon_column):
        raise _not_surely_degrees(f"{names[xs[0]]!r} and {names[ys[0]]!r}")
    if xs == ys:
        lon_first = bool(re.search("(lon|lng).*lat", names[xs[0]].lower()))
        return [_split(text, lon_first) for text in records.column(xs[0])]
    sides = (whole_angles(records, xs[0], LONGITUDE), whole_angles(records, ys[0], LATITUDE))
    return list(zip(*sides, strict=True))


def _not_surely_degrees(what: str) -> InputError:
    return InputError(
        f"the positions in {what} may not be degrees: pass --crs EPSG:4326 if they are, "
        "--crs with their projection, or --origin LAT,LON if they are metres east and north"
    )


def _well_known_text(records: Records, placed: bool) -> Pairs:
    for index, name in enumerate(records.names):
        points = [_WKT.fullmatch(text) for text in records.column(index)]
        if any(points):
            if not placed:
                raise _not_surely_degrees(repr(name))
            return [(point[1], point[2]) if point else ("", "") for point in points]
    raise InputError(
        f"found no latitude and longitude with values among {columns.listed(records.names)}: "
        f"{_NAME_THEM}, which may both be one column of LAT,LON"
    )


def _split(text: str, lon_first: bool) -> tuple[str, str]:
    text = text.strip("()[] ")
    for separator in (r"\s*[;/]\s*", r",\s+", r"(?<=[NS]),?\s*(?=\d)", ",", r"\s+"):
        if len(parts := re.split(separator, text)) == 2:
            return (parts[0], parts[1]) if lon_first else (parts[1], parts[0])
    return text, text + " (not a pair)" * has_digits(text)


def position_reader(crs: str, origin: str) -> Reader:
    if crs and origin:
        raise InputError("pass either --crs or --origin, not both")
    if origin:
        with blaming("--origin"):
            zero = parse_position(origin)
        return lambda x, y: zero.moved(number(x, "x"), number(y, "y"))
    return _transforming(crs) if crs else _geographic


def _geographic(x: str, y: str) -> Position | None:
    """0,0 is what a receiver without a fix reports. Longitudes may run from 0 to 360."""
    lat, lon = degrees(y, LATITUDE), degrees(x, LONGITUDE)
    if 90 < abs(lat) <= 180 and abs(lon) <= 90:
        raise InputError(f"latitude {lat:g} is not between -90 and 90: {SWAPPED}; {_NAME_THEM}")
    if max(abs(lat), abs(lon)) > 360:
        raise InputError(
            f"{y}, {x} is not in degrees: write it as 47.3977 or 47°23'52\"N, "
            "empty it if it stands for no position, or pass --crs if the file is projected"
        )
    return Position(lat, lon - 360 * (lon > 180)) if lat or lon else None


def _transforming(name: str) -> Reader:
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
                f"{x}, {y} lies far outside the area of {crs.name}: check --crs, "
                "and that easting and northing are not swapped"
            )
        return Position(lat, lon) if east or north else None

    return read


def _within(bounds: Sequence[float] | None, lon: float, lat: float) -> bool:
    west, south, east, north = bounds or (-180, -90, 180, 90)
    width = east - west + 360 * (east < west) + 2 * _AREA_MARGIN_DEG
    along = math.isfinite(lon) and (lon - west + _AREA_MARGIN_DEG) % 360 <= width
    return along and south - _AREA_MARGIN_DEG <= lat <= north + _AREA_MARGIN_DEG

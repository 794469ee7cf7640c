"""Finds the coordinates in each record, and converts them to a position in WGS 84.

The coordinates are the record's own point, two columns, one column of pairs, a point in
well-known text (WKT), or a grid reference. They are degrees, unless the file or the user names
another coordinate system, or the user gives an origin for metres east and north. A wrong guess
would send a vehicle to the wrong place, so an ambiguous file is refused, with advice on which
option to pass.
"""

import re
from collections.abc import Sequence

from aoi_planner.core.errors import InputError, blaming
from aoi_planner.core.geodesy import Position
from aoi_planner.core.options import option
from aoi_planner.formats.devices import columns, grids
from aoi_planner.formats.devices.angles import joined_angles
from aoi_planner.formats.devices.contradictions import (
    check_against_degrees,
    check_declared,
    check_not_degrees,
    largest,
)
from aoi_planner.formats.devices.coordinate_systems import coordinate_system
from aoi_planner.formats.devices.position_reader import Pairs, position_reader
from aoi_planner.formats.devices.records import Records
from aoi_planner.formats.parsing.numbers import (
    LATITUDE,
    LONGITUDE,
    column_advice,
    has_digits,
    is_blank,
    number,
)
from aoi_planner.formats.settings import ReadSettings

Roles = dict[str, list[int]]
"""The indices of the columns that may hold each coordinate."""

# This matches a point in well-known text, such as `POINT Z (8.5 47.4 0)`, and captures x and y.
_WKT = re.compile(
    r"(?:SRID=\d+;)?(?:MULTI)?POINT\s*Z?M?[\s(]+(\S+)\s+([^\s),]+)[^),]*\)+", re.IGNORECASE
)


def positions(records: Records, settings: ReadSettings) -> list[Position | None]:
    """Return the position of each record, or None for a record that has none."""
    if settings.crs and settings.origin:
        raise InputError(f"pass either {option('crs')} or {option('origin')}, not both")
    if records.has_points and not (settings.lat_column or settings.lon_column):
        pairs = [row.point or ("", "") for row in records.rows]
        return _read_pairs(records, pairs, settings, None)
    roles = _roles(records)
    is_planar = bool(roles["x"] and roles["y"]) and (
        not (roles["lat"] or roles["lon"]) or _is_in_metres(settings.crs, settings.origin)
    )
    xs, ys = _columns(records.names, roles, is_planar, settings)
    if not (xs and ys):
        return _without_columns(records, settings)
    zones = None
    if "lat" not in map(columns.role, (records.names[xs[0]], records.names[ys[0]])):
        zones = None if settings.origin else grids.utm_zones(records, settings.crs)
    pairs = _pairs(records, xs[0], ys[0])
    is_told = settings.crs or settings.origin or (settings.lat_column and settings.lon_column)
    if not settings.origin and (is_planar or _is_in_metres(settings.crs, "")):
        grids.check_no_squares(records, pairs)
    if zones and not settings.crs and largest(pairs) <= 360:
        zones = None  # These are degrees, beside a zone of another kind.
    if is_planar and not (is_told or zones):
        raise not_surely_degrees(f"{records.names[xs[0]]!r} and {records.names[ys[0]]!r}")
    found = _read_pairs(records, pairs, settings, zones)
    if is_planar and settings.crs and len(roles["lat"]) == len(roles["lon"]) == 1:
        check_against_degrees(found, _pairs(records, roles["lon"][0], roles["lat"][0]), settings)
    return found


def _read_pairs(
    records: Records, pairs: Pairs, settings: ReadSettings, zones: Sequence[str] | None
) -> list[Position | None]:
    """Return the position of each pair, in its UTM zone if there are `zones`."""
    crs = settings.crs or ("" if settings.origin else records.crs)
    read = position_reader(crs, settings.origin)
    if any(re.fullmatch(r"\d{1,3}(\.\d{3}){2,}", text) for pair in pairs for text in pair):
        pairs = [(_ungrouped(x), _ungrouped(y)) for x, y in pairs] if zones or crs else pairs
    if _is_in_metres(crs, settings.origin):
        check_not_degrees(pairs, settings)
    found: list[Position | None] = []
    for index, (row, (x, y)) in enumerate(zip(records.rows, pairs, strict=True)):
        with blaming(row.where):
            if _is_absent(x, y):
                found.append(None)
            elif zones and (zones[index] or not crs) and (number(x, "x") or number(y, "y")):
                found.append(grids.in_utm_zone(zones[index], x, y, crs))
            else:
                found.append(read(x, y))
    if settings.crs:
        check_declared(records, pairs, found, settings.crs)
    return found


def _ungrouped(text: str) -> str:
    """Return a number of a file in which points group the thousands, without those points."""
    return text.replace(".", "") if re.fullmatch(r"\d{1,3}(\.\d{3})+", text) else text


def _is_absent(x: str, y: str) -> bool:
    """Return whether a pair stands for no position. Stars are what a number too wide turns into."""
    is_masked = any(re.fullmatch(r"[NSEW ]*[*#?]{2,}[*#?.NSEW ]*", text) for text in (x, y))
    return is_masked or is_blank(x) or is_blank(y) or not has_digits(x + y)


def _is_in_metres(crs: str, origin: str) -> bool:
    return bool(origin or (crs and coordinate_system(crs).is_projected))


def _roles(records: Records) -> Roles:
    """Return the columns with values, by which coordinate their names say they hold."""
    roles: Roles = {"lat": [], "lon": [], "x": [], "y": [], "both": []}
    for index, name in enumerate(records.names):
        if (role := columns.role(name)) and any(map(has_digits, records.column(index))):
            roles[role].append(index)
    return {role: columns.plainest(records.names, found) for role, found in roles.items()}


def _columns(
    names: Sequence[str], roles: Roles, is_planar: bool, settings: ReadSettings
) -> tuple[list[int], list[int]]:
    """Return the column of x and that of y, each in a list that is empty if there is none.

    They are those that the user names, or else a guess. Raise `InputError` if that is ambiguous.
    """
    xs, ys = (roles["x"], roles["y"]) if is_planar else (roles["lon"], roles["lat"])
    if settings.lon_column:
        xs = [columns.named(names, settings.lon_column, "lon_column")]
    if settings.lat_column:
        ys = [columns.named(names, settings.lat_column, "lat_column")]
    if not (xs or ys) and roles["both"]:
        xs = ys = roles["both"]
    if xs and ys and (len(xs) > 1 or len(ys) > 1):
        several = columns.listed([names[index] for index in sorted({*xs, *ys})])
        raise InputError(f"several columns could be the position ({several}): {column_advice()}")
    return xs, ys


def _pairs(records: Records, x: int, y: int) -> Pairs:
    """Return each record's coordinates in these two columns, which may be one column of pairs."""
    if x == y:
        lon_first = bool(re.search("(lon|lng).*lat", records.names[x].lower()))
        return [_split(text, lon_first) for text in records.column(x)]
    sides = (joined_angles(records, x, LONGITUDE), joined_angles(records, y, LATITUDE))
    return list(zip(*sides, strict=True))


def not_surely_degrees(what: str) -> InputError:
    """Return the error for coordinates whose system the user has to name."""
    return InputError(
        f"the positions in {what} may not be degrees: pass {option('crs', 'EPSG:4326')} if they "
        f"are, {option('crs')} with their projection, or {option('origin', 'LAT,LON')} if they are "
        "metres east and north"
    )


def _without_columns(records: Records, settings: ReadSettings) -> list[Position | None]:
    """Return the positions in a column of WKT points or of grid references, as the last resort.

    Such points may not be degrees, so the user must have given a coordinate system or an origin.
    """
    for index, name in enumerate(records.names):
        points = [_WKT.fullmatch(text) for text in records.column(index)]
        if any(points):
            if not (settings.crs or settings.origin):
                raise not_surely_degrees(repr(name))
            pairs = [(point[1], point[2]) if point else ("", "") for point in points]
            return _read_pairs(records, pairs, settings, None)
    if (references := grids.grid_references(records)) is None:
        raise InputError(
            f"found no latitude and longitude with values among {columns.listed(records.names)}: "
            f"{column_advice()}, which may both be one column of LAT,LON"
        )
    if settings.crs or settings.origin:
        name = "crs" if settings.crs else "origin"
        raise InputError(f"its grid references say where they are: leave out {option(name)}")
    texts, read = references
    found = []
    for row, text in zip(records.rows, texts, strict=True):
        with blaming(row.where):
            found.append(None if is_blank(text) else read(text))
    return found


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

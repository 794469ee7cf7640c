"""Reads positions on a grid: MGRS references, and UTM with a zone in each row.

An easting and a northing mean nothing without their zone or their grid square. So a column that
holds one is either followed or the file is refused, and a coordinate system that the user names
must agree with it.
"""

import re
import warnings
from collections.abc import Callable
from contextlib import suppress

from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position
from aoi_planner.core.optional import how_to_install, optional_module
from aoi_planner.core.options import option
from aoi_planner.formats.devices import columns
from aoi_planner.formats.devices.coordinate_systems import coordinate_system
from aoi_planner.formats.devices.records import Records
from aoi_planner.formats.parsing.numbers import is_blank, number

_BANDS = "CDEFGHJKLMNPQRSTUVWX"  # Each is 8 degrees of latitude from 80 south, and the last is 12.
_BAND_SLACK_DEG = 0.5
_ZONE = re.compile(r"(?:UTM\s*)?(?:ZONE\s*)?0?(\d{1,2})(?:\.0)?\s*([C-X]|NORTH|SOUTH)?")
_MGRS = re.compile(r"(\d{1,2}[C-X]|[ABYZ])\s*([A-Z]{2})\s*(\d+)\s*(\d*)")
_UTM = re.compile(r"(\d{1,2}\s*[C-X])[\s,]+([\d.]{6,})\s*(?:M?E)?[\s,]+([\d.]+)\s*(?:M?N)?")
_NATIONAL = re.compile(r"[A-Z]{1,2}\s*\d{3,5}\s*\d{3,5}")
_SQUARE = re.compile(r"(?:\d{1,2}\s*[C-X]\s*)?[A-HJ-Z]{1,2}")
_SQUARE_WORDS = {"square", "sq", "grid", "tile", "prefix", "letters", "km", "mgrs", "ngr", "os"}
_BRITISH_SQUARE = re.compile("[HNOST][A-HJ-Z]")
_SQUARE_M = 100_000
_FEWEST_DIGITS = 3  # With fewer, a reference names a square of a kilometre or more.


def grid_references(records: Records) -> tuple[list[str], Callable[[str], Position]] | None:
    """Return the column that holds whole MGRS or UTM references, and its reader."""
    found = {}
    for index, name in enumerate(records.names):
        texts = [text.upper() for text in records.column(index)]
        filled = [text for text in texts if not is_blank(text)]
        for pattern, read in ((_MGRS, _from_mgrs), (_UTM, _from_utm)):
            if 2 * sum(bool(pattern.fullmatch(text)) for text in filled) >= len(filled) > 0:
                found[name] = texts, read
        if is_reference_column(name) and any(map(_NATIONAL.fullmatch, filled)):
            raise InputError(
                f"{name!r} holds references to a national grid, which are not read: give whole "
                f"eastings and northings with {option('crs')}, or latitudes and longitudes"
            )
    if len(found) > 1:
        raise InputError(
            f"several columns could be the position ({columns.listed([*found])}): keep one"
        )
    return next(iter(found.values()), None)


def is_reference_column(name: str) -> bool:
    """Return whether a column of this name may hold whole grid references."""
    words = set(columns.words(name))
    return bool(words & {"mgrs", "usng", "utm", "utmref", "ngr", "gridref", "grid"})


def _from_mgrs(text: str) -> Position:
    """Return the middle of the square that the reference names, to the metre."""
    if (library := optional_module("mgrs")) is None:
        raise InputError(f"MGRS needs the library mgrs: {how_to_install('mgrs')}")
    found = _MGRS.fullmatch(text)
    digits = found[3] + found[4] if found else ""
    half = len(digits) // 2
    if not found or len(digits) % 2 or half > 5 or len(found[4]) not in (0, half):
        raise InputError(f"{text[:40]!r} is not an MGRS reference such as 32T MT 24000 05500")
    if half < _FEWEST_DIGITS:
        raise InputError(f"{text!r} names a square of {10 ** (2 - half)} km: give more digits")
    east, north = ((part + "5000")[:5] for part in (digits[:half], digits[half:]))
    with suppress(library.core.MGRSError), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # It may warn of a square outside its band, as we do.
        lat, lon = library.MGRS().toLatLon(f"{found[1]}{found[2]}{east}{north}")
        if found[1].isalpha() or _fits(found[1][-1], "N" if lat >= 0 else "S", lat):
            return Position(lat, lon)
    raise InputError(f"{text!r} is no square of MGRS: check its letters")


def _from_utm(text: str) -> Position:
    if (found := _UTM.fullmatch(text)) is None:
        raise InputError(f"{text[:40]!r} is not a UTM position such as 32T 424000 5205500")
    return in_utm_zone(found[1], found[2], found[3], "")


def check_no_squares(records: Records, pairs: list[tuple[str, str]]) -> None:
    """Raise `InputError` if the eastings and northings count from the corners of grid squares."""
    sizes = [
        abs(number(text, "coordinate"))
        for pair in pairs
        if all(map(_is_plain, pair))
        for text in pair
    ]
    if not sizes or max(sizes) >= _SQUARE_M:
        return
    for index, name in enumerate(records.names):
        filled = [text.upper() for text in records.column(index) if not is_blank(text)]
        is_named = _SQUARE_WORDS.intersection(columns.words(name))
        pattern = _SQUARE if is_named else _BRITISH_SQUARE
        if filled and all(map(pattern.fullmatch, filled)) and (is_named or not columns.is_id(name)):
            raise InputError(
                f"the column {name!r} holds grid squares such as {filled[0]!r}, from whose corners "
                "the coordinates count: give them in full, or as latitudes and longitudes"
            )


def _is_plain(text: str) -> bool:
    return bool(re.fullmatch(r"\d+(\.\d*)?", text))


def utm_zones(records: Records, crs: str) -> list[str] | None:
    """Return each row's UTM zone with its band or hemisphere, or None if no column gives one.

    A column that is only called `zone` may be something else. Beside a coordinate system, it counts
    only if it is plainly about UTM.
    """
    own = coordinate_system(crs).utm_zone if crs else ""
    for index, name in enumerate(records.names):
        words = set(columns.words(name))
        texts = [text.upper() for text in records.column(index)]
        found = [_ZONE.fullmatch(text) for text in texts if not is_blank(text)]
        is_zone = words & {"zone", "zona", "gzd", "utmzone", "fuso", "huso"} or words == {"utm"}
        if not is_zone or "time" in words or not any(found):
            continue
        zones = _with_letters(records, index, texts)
        is_plain = "utm" in "".join(words) or any(
            zone[-1:].isalpha() for zone in zones if _ZONE.fullmatch(zone)
        )
        is_near = own and any(code and abs(int(code[1]) - int(own[:-1])) <= 2 for code in found)
        if not crs or (is_plain and all(found)) or is_near:
            return zones
    return _hemispheres_alone(records, own)


def _with_letters(records: Records, index: int, zones: list[str]) -> list[str]:
    """Return the zones joined with a column of bands or of hemispheres, if there is one."""
    for other, name in enumerate(records.names):
        words, letters = set(columns.words(name)), [cell.upper() for cell in records.column(other)]
        filled = {letter for letter in letters if not is_blank(letter)}
        is_hemisphere = bool(words & {"hemisphere", "hem", "hemi", "ns"})
        is_named = is_hemisphere or words & {"band", "letter", "ch"}
        is_next = other == index + 1 and words <= {"utm", "zone"}
        if (is_named or is_next) and filled and filled <= {*_BANDS, "NORTH", "SOUTH"}:
            if is_hemisphere:
                letters = [{"S": "SOUTH", "N": "NORTH"}.get(letter, letter) for letter in letters]
            elif "band" in words or filled - {"N", "S", "NORTH", "SOUTH"}:
                letters = ["NORTH" if letter == "S" else letter for letter in letters]
            return [a if a[-1:].isalpha() else a + b for a, b in zip(zones, letters, strict=True)]
    if {zone[-1] for zone in zones if zone[-1:].isalpha()} - {
        "N",
        "S",
        "H",
    }:  # The letters are bands.
        return [re.sub("S$", "NORTH", zone) for zone in zones]
    return zones


def _hemispheres_alone(records: Records, own: str) -> list[str] | None:
    """Return the coordinate system's zone with each row's band or hemisphere, if it has one."""
    numbers = [own[:-1]] * len(records.rows)
    zones = _with_letters(records, len(records.names), numbers) if own else numbers
    return zones if zones != numbers else None


def in_utm_zone(zone: str, x: str, y: str, crs: str) -> Position:
    """Return the position of an easting and a northing in a zone, such as `56H` or `33N`.

    Raise `InputError` if the hemisphere is in doubt, or the numbers or `crs` contradict the zone.
    """
    found = _ZONE.fullmatch(zone)
    if not found or not 1 <= int(found[1]) <= 60:
        raise InputError(f"{zone[:20]!r} is not a UTM zone such as 32T")
    count, letter = int(found[1]), found[2] or ""
    east, north = number(x, "easting"), number(y, "northing")
    if not crs and not (1e4 < east < 1e6 and 0 <= north <= 1e7):
        raise InputError(f"{x}, {y} is no easting and northing of UTM: are they swapped?")
    fitting = [side for side in "NS" if _fits(letter, side, _latitude(count, side, east, north))]
    if not fitting:
        raise InputError(f"the northing {y} does not lie in the band of zone {zone}")
    if crs:
        if coordinate_system(crs).utm_zone not in [f"{count}{side}" for side in fitting]:
            raise InputError(
                f"its UTM zone is {zone}, which {option('crs', crs)} contradicts: leave that out"
            )
    elif len(fitting) > 1:
        raise InputError(
            f"zone {zone} may be north or south: write {count} north or {count} south, "
            f"or pass {option('crs')}"
        )
    system = coordinate_system(crs or _code(count, fitting[0]))
    return Position(*system.unchecked(east, north)[::-1])


def _code(count: int, side: str) -> str:
    return f"EPSG:{(32600 if side == 'N' else 32700) + count}"


def _latitude(count: int, side: str, east: float, north: float) -> float:
    return coordinate_system(_code(count, side)).unchecked(east, north)[1]


def _fits(letter: str, side: str, lat: float) -> bool:
    """Return whether a zone's letter allows this hemisphere and latitude. S is a band, or south."""
    if not letter or (letter[0] == side and letter in ("N", "S", "NORTH", "SOUTH")):
        return True
    if letter not in _BANDS:
        return False
    south = -80 + 8 * _BANDS.index(letter)
    is_its_side = (side == "N") == (south >= 0)
    return (
        is_its_side
        and -_BAND_SLACK_DEG <= lat - south <= (12 if letter == "X" else 8) + _BAND_SLACK_DEG
    )

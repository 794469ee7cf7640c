"""Tells from a feature's properties what kind of zone it is: its name, size, heights and caveats.

Publishers name their properties differently, so each name is compared in lower case and without
punctuation. A doubt is settled on the safe side: a height whose unit or reference is not plain
counts for nothing, and a radius whose unit is not plain is refused.
"""

import re
import string
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime, timedelta, timezone
from functools import lru_cache

from aoi_planner.core.errors import InputError
from aoi_planner.formats.parsing.numbers import is_blank, number
from aoi_planner.model.heights import FOOT_M, Height, Reference
from aoi_planner.model.zones import Caveat

NAUTICAL_MILE_M = 1852.0
_UNITS_M = {
    name: metres
    for metres, names in {
        1.0: "m meter meters metre metres",
        1000.0: "km kilometer kilometers kilometre kilometres",
        FOOT_M: "ft f feet foot",
        0.9144: "yd yard yards",
        NAUTICAL_MILE_M: "nm nmi nauticalmile nauticalmiles",
        1609.344: "mi sm mile miles",
    }.items()
    for name in names.split()
}
_REFERENCES = {
    name: reference
    for reference, names in {
        Reference.GROUND: "agl gnd sfc asfc agnd ground surface",
        Reference.SEA: "amsl msl asl qnh",
        Reference.ELLIPSOID: "wgs84 w84 hae",
        Reference.PRESSURE: "std qne",
    }.items()
    for name in names.split()
}
_NAMES = ("name", "title", "identifier", "id", "featureid")
_SIZE = re.compile(r"(?:zone|circle|extent)?(radius|rayon|raggio|raio|straal|buffer|diameter)(.*)")
_SIZE_UNIT = re.compile(r"(?=.*(unit|uom))(?=.*(radius|buffer|diameter|dist|length|horizontal)).*")
_GROUND = re.compile(r"(?i)gnd|sfc|0[0.]*(\s*[a-z ]*)?")
# openAIP gives units and references as numbers.
_OPENAIP_UNITS = {"0": "m", "1": "ft", "6": "fl"}
_OPENAIP_REFERENCES = {"0": "agl", "1": "amsl", "2": "std"}
_UNIT_KEYS = ("unit", "units", "uom")
_FLOOR = "lower(?:limit|ceiling|altitude|alt)?|floor"
_CEILING = "upper(?:limit|ceiling|altitude|alt)?|ceiling"
_VALUE, _UNIT = "(?:val|value)?", "(?:unit|units|uom)"
_REFERENCE = "(?:vertical)?(?:ref|reference|referencedatum|datum|code)"
# These words mark a boundary, either as a property that is true or as a value such as the name.
_BOUNDARY_WORDS = ("boundary", "inclusion")
_TRUE = ("true", "yes", "1")
# OpenStreetMap calls the outline of a reserve or a town a boundary. These keys give it away.
_OPENSTREETMAP = {
    "osmid",
    "osmtype",
    "adminlevel",
    "protectclass",
    "leisure",
    "landuse",
    "wikidata",
}
_RESTRICTION_KEYS = ("restriction", "type")
_CAVEATS = {
    "norestriction": Caveat.INFORMATIVE,
    "conditional": Caveat.CONDITIONAL,
    "uspace": Caveat.CONDITIONAL,
}
_RESTRICTIONS = (*_CAVEATS, "prohibited", "reqauthorisation", "reqauthorization")
_END_KEYS = ("enddatetime", "validto", "validuntil")
_LEAST_PLAIN_RADIUS = 1.0  # A smaller radius without a unit is probably not in metres.


@lru_cache(maxsize=4096)
def _plain(text: str) -> str:
    return re.sub("[^a-z0-9]", "", text.lower())


@lru_cache(maxsize=4096)
def _first_key(pattern: str, keys: tuple[str, ...]) -> str:
    """Return the first key that matches. It is cached, as a file's features have the same keys."""
    return next((key for key in keys if re.fullmatch(pattern, key)), "?")


class Properties:
    """Holds one feature's properties."""

    def __init__(self, fields: Mapping[str, str]) -> None:
        self._fields = {
            _plain(key): text.strip() for key, text in fields.items() if not is_blank(text)
        }
        self._all_keys = list(map(_plain, fields))
        self._is_from_osm = "@id" in fields or bool(_OPENSTREETMAP & self._fields.keys())

    @property
    def name(self) -> str:
        """The name, cut short and without characters that could disturb a terminal."""
        label = next((self._fields[key] for key in _NAMES if key in self._fields), "")
        label = " ".join(unicodedata.normalize("NFC", label).split())
        return re.sub(r"[^\w .,()/#-]", "", label)[:60].strip()

    @property
    def kind(self) -> str:
        """What our own exports call the feature."""
        return self._fields.get("kind", "")

    @property
    def is_of_our_export(self) -> bool:
        """Whether it is the server, a device or a route of a plan that we have written."""
        is_route = self.kind == "route" and {"vehicle", "loop"} <= self._fields.keys()
        return not self.has_a_size and (is_route or self.kind in ("server", "device", "unserved"))

    @property
    def is_boundary(self) -> bool:
        """Whether the feature is marked as an area to stay inside."""
        values = {key: text.lower() for key, text in self._fields.items()}
        if "inclusion" in values:
            return values["inclusion"] in _TRUE
        if self._is_from_osm or self.is_restriction:
            return False
        if "boundary" in values:
            return values["boundary"] in _TRUE
        keys = ("name", "id", "kind", "type", "role")
        return any(values.get(key) in _BOUNDARY_WORDS for key in keys)

    @property
    def is_restriction(self) -> bool:
        """Whether it has one of the restrictions of the European formats, so that it is a zone."""
        return self._restriction in _RESTRICTIONS

    def caveats(self, now: datetime) -> tuple[Caveat, ...]:
        """Return why an operator might choose to ignore the zone."""
        ends = [part for key in _END_KEYS for part in self._fields.get(key, "").split("|") if part]
        expired = [Caveat.EXPIRED] if ends and all(_is_past(end, now) for end in ends) else []
        return (*filter(None, [_CAVEATS.get(self._restriction)]), *expired)

    @property
    def heights(self) -> tuple[Height | None, Height | None]:
        """The floor and the ceiling. Each is None if it is the ground or no limit, or is in doubt.

        A floor that is in doubt has an unknown reference instead, so that a message can say so.
        """
        (lower, floor), (upper, ceiling) = self._height(_FLOOR), self._height(_CEILING)
        is_raised = bool(re.search("[1-9]", lower))
        is_upside_down = is_raised and bool(_GROUND.fullmatch(upper))
        if floor and ceiling and floor.reference is ceiling.reference:
            is_upside_down |= floor.metres >= ceiling.metres
        if is_raised and (floor is None or is_upside_down):
            floor = Height(0.0, Reference.UNKNOWN)
        has_ceiling = ceiling and ceiling.metres > 0 and not is_upside_down
        return floor if is_raised else None, ceiling if has_ceiling else None

    @property
    def has_a_size(self) -> bool:
        """Whether it has a property such as `radius`, even one that is empty."""
        return any(map(_size_of, self._all_keys))

    def radius_m(self) -> float | None:
        """Return the radius, or None if there is none. Raise `InputError` if it is not plain."""
        units = [text for key, text in self._fields.items() if _SIZE_UNIT.fullmatch(key)]
        radii_m = [
            self._length_m(key, found[2], units) / (2 if found[1] == "diameter" else 1)
            for key in self._fields
            if (found := _size_of(key))
        ]
        if radii_m and max(radii_m) - min(radii_m) > 0.01 * abs(max(radii_m)):
            raise InputError(f"its radius is both {min(radii_m):g} m and {max(radii_m):g} m")
        return max(radii_m, default=None)

    @property
    def _restriction(self) -> str:
        return _plain(next((self._fields[k] for k in _RESTRICTION_KEYS if k in self._fields), ""))

    def _length_m(self, key: str, ending: str, own_units: list[str]) -> float:
        """Return a length whose unit may follow its value, end its key, or be another property."""
        text = self._fields[key].removesuffix(".")
        value = text.rstrip(string.ascii_letters + " ")
        size, unit = number(value or text, "radius"), text[len(value) :].strip()
        named = [word for word in (unit, re.sub("^(in|value)", "", ending), *own_units) if word]
        shared = [self._fields[key] for key in _UNIT_KEYS if key in self._fields and not named]
        if unknown := [height for height in (*named, *shared) if _plain(height) not in _UNITS_M]:
            raise InputError(f"{unknown[0][:20]!r} is no unit for its radius: give it as radius_m")
        scales = {_UNITS_M[_plain(height)] for height in (*named, *shared)}
        if len(scales) > 1:
            raise InputError("its radius has two units: give it as radius_m alone")
        if not scales and 0 < size < _LEAST_PLAIN_RADIUS:
            raise InputError(f"its radius of {size:g} has no unit: give it as radius_m")
        if shared and any(re.match(f"{_FLOOR}|{_CEILING}", key) for key in self._fields):
            scales.add(1.0)  # The unit may be only that of the heights, so the larger one counts.
        return size * max(scales, default=1.0)

    def _height(self, side: str) -> tuple[str, Height | None]:
        """Return a limit's value, and what that means with any unit and reference beside it."""
        keys = tuple(self._fields)

        def found(pattern: str) -> str:
            return self._fields.get(_first_key(pattern, keys), "")

        value, reference = found(f"(?:{side}){_VALUE}"), found(f"(?:{side}){_REFERENCE}")
        if re.search("[A-Za-z]", value):
            return value, parse_height(f"{value} {reference}")
        unit = found(f"(?:{side}){_UNIT}") or found(f"{_UNIT}(?:dimensions)?")
        if found(f"(?:{side})referencedatum").isdecimal():
            unit, reference = _OPENAIP_UNITS.get(unit, ""), _OPENAIP_REFERENCES.get(reference, "")
        return value, parse_height(f"{value} {unit} {reference}")


@lru_cache(maxsize=4096)
def _size_of(key: str) -> re.Match[str] | None:
    """Return the word for a size in this key and what follows it, or None if it is no size."""
    found = None if _SIZE_UNIT.fullmatch(key) else _SIZE.fullmatch(key)
    return found if found and (found[1] == "radius" or found[2] in ("", *_UNITS_M)) else None


@lru_cache(maxsize=4096)
def parse_height(text: str) -> Height | None:
    """Return a height such as `500 ft AGL` or `FL95`, or None if its meaning is not plain."""
    text = text.lower().strip()
    if level := re.fullmatch(r"fl\s*(\d{1,3})(?:\s+std)?|(\d{1,3})\s*fl(?:\s+std)?", text):
        return Height(int(level[1] or level[2]) * 100 * FOOT_M, Reference.PRESSURE)
    # Three digits after a point or a comma may be thousands, so they do not count.
    found = re.fullmatch(r"(\d{1,6}(?:\.(?!\d{3}\b)\d+)?)\s*([a-z]+)\s+([a-z0-9]+)", text)
    if found and found[2] in _UNITS_M and found[3] in _REFERENCES:
        return Height(float(found[1]) * _UNITS_M[found[2]], _REFERENCES[found[3]])
    return None


def _is_past(text: str, now: datetime) -> bool:
    """Return whether this is a date of ISO 8601, and its day has ended everywhere on Earth."""
    with suppress(ValueError, OverflowError):
        if re.match(r"\d{4}-\d\d-\d\d", text):
            day = datetime.fromisoformat(text[:10]).replace(tzinfo=timezone.utc)
            return day + timedelta(hours=36) < now
    return False

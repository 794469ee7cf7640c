"""Tells from a feature's properties what kind of zone it is: its name, size, heights and caveats.

Publishers name their properties differently, so each name is compared in lower case and without
punctuation. A doubt is settled on the safe side, so a radius whose unit is not plain is refused.
"""

import re
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime, timedelta, timezone
from functools import lru_cache

from aoi_planner.core.errors import InputError
from aoi_planner.formats.parsing.numbers import is_blank, number
from aoi_planner.formats.parsing.units import LENGTHS_M, UNIT_WORDS, number_and_unit
from aoi_planner.formats.zones.heights import Heights
from aoi_planner.model.zones import Caveat

_NAMES = ("name", "title", "identifier", "id", "featureid")
_SIZE = re.compile(
    "(.*?)(radius|rayon|raggio|raio|straal|umkreis|buffer|buff|puffer|diameter)"
    "(?:zone|area|distance|dist|size|width)?(.*)"
)
_OF_A_SYMBOL = re.compile("marker|point|icon|symbol|stroke|border|corner|blur|has|is")
# A point with a number under such a key may be meant as a circle.
_DISTANCE = re.compile(
    ".*(dist|range|abstand|reach|extent|perimeter|standoff|setback|clearance|separation).*"
    "|(r|rad|radio)(m|km|ft|nm)?"
)
_SIZE_IN_A_TEXT = re.compile(
    r"(?i)(radius|buffer|within|umkreis)\D{0,12}\d|\d ?\w{1,6} (radius|buffer)"
)
_SIZE_UNIT = re.compile(r"(?=.*(unit|uom))(?=.*(radius|buffer|diameter|dist|length|horizontal)).*")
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


class Properties:
    """Holds one feature's properties."""

    def __init__(self, fields: Mapping[str, str]) -> None:
        self._fields = {
            _plain(key): text.strip() for key, text in fields.items() if not is_blank(text)
        }
        self._spellings = {_plain(key): key for key in fields}
        self.heights = Heights(self._fields)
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
        expired = [Caveat.EXPIRED] if ends and all(is_past(end, now) for end in ends) else []
        return (*filter(None, [_CAVEATS.get(self._restriction)]), *expired)

    def unused(self, is_boundary: bool, uses_a_size: bool) -> list[str]:
        """Return the keys that look like those of a height or a size, and count for nothing."""
        sizes = [] if uses_a_size else filter(_size_of, self._fields)
        return [self._spellings[key] for key in (*self.heights.unused(is_boundary), *sizes)]

    def check_label(self) -> None:
        """Raise `InputError` if a point without a radius has a property that may be one."""
        for key, text in self._fields.items():
            value, unit = number_and_unit(text)
            is_a_length = unit in LENGTHS_M and key not in (*_NAMES, *self.heights.keys)
            is_a_number = re.fullmatch(r"[\d.,]*[1-9][\d.,]*", value)
            is_a_size = is_a_number and (is_a_length or _DISTANCE.fullmatch(key))
            if is_a_size or _SIZE_IN_A_TEXT.search(text):
                raise InputError(
                    f"its {self._spellings[key][:30]!r} of {text[:20]!r} may be a radius: "
                    "call it radius, or remove it"
                )

    @property
    def has_a_size(self) -> bool:
        """Whether it has a property such as `radius`, even one that is empty."""
        return any(map(_size_of, self._spellings))

    def radius_m(self) -> float | None:
        """Return the radius, or None if there is none. Raise `InputError` if it is not plain."""
        units = [text for key, text in self._fields.items() if _SIZE_UNIT.fullmatch(key)]
        radii_m = [
            self._length_m(key, found[3], units) / (2 if found[2] == "diameter" else 1)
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
        value, unit = number_and_unit(self._fields[key])
        size = number(value, "radius")
        named = [word for word in (unit, re.sub("^(in|value)", "", ending), *own_units) if word]
        shared = [self._fields[key] for key in UNIT_WORDS if key in self._fields and not named]
        if unknown := [word for word in (*named, *shared) if _plain(word) not in LENGTHS_M]:
            raise InputError(f"{unknown[0][:20]!r} is no unit for its radius: give it as radius_m")
        scales = {LENGTHS_M[_plain(word)] for word in (*named, *shared)}
        if len(scales) > 1:
            raise InputError("its radius has two units: give it as radius_m alone")
        if not scales and 0 < size < _LEAST_PLAIN_RADIUS:
            raise InputError(f"its radius of {size:g} has no unit: give it as radius_m")
        if shared and self.heights.has_limits:
            scales.add(1.0)  # The unit may be only that of the heights, so the larger one counts.
        if max(scales, default=1.0) <= 1 and re.fullmatch(r"[1-9]\.\d{3}", value):
            raise InputError(
                f"the point in its radius of {value} may mark thousands: write it without"
            )
        return size * max(scales, default=1.0)


@lru_cache(maxsize=4096)
def _size_of(key: str) -> re.Match[str] | None:
    """Return the word for a size in this key with what is around it, or None if it is no size."""
    found = None if _SIZE_UNIT.fullmatch(key) else _SIZE.fullmatch(key)
    if found is None or _OF_A_SYMBOL.fullmatch(found[1]):
        return None
    return found if found[2] == "radius" or found[3] in ("", *LENGTHS_M) else None


def is_past(text: str, now: datetime) -> bool:
    """Return whether this is a date of ISO 8601, and its day has ended everywhere on Earth."""
    with suppress(ValueError, OverflowError):
        if re.match(r"\d{4}-\d\d-\d\d", text):
            day = datetime.fromisoformat(text[:10]).replace(tzinfo=timezone.utc)
            return day + timedelta(hours=36) < now
    return False

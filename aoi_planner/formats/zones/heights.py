"""Reads the floor and the ceiling of a zone from its properties.

A doubt is settled on the safe side, and that depends on the kind of zone. A no-fly zone applies at
every height unless its limit has a plain name, unit and reference. The ceiling of a boundary counts
however it is spelt, and what it leaves open is read in the way that gives the lower ceiling.
"""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from aoi_planner.core.errors import InputError
from aoi_planner.formats.parsing.numbers import has_digits, number
from aoi_planner.formats.parsing.units import LENGTHS_M, UNIT_WORDS
from aoi_planner.model.heights import FOOT_M, Height, Reference

_REFERENCES = {
    name: reference
    for reference, names in {
        Reference.GROUND: "agl gnd sfc asfc agnd ground surface aboveground abovegroundlevel",
        Reference.SEA: "amsl msl asl qnh abovesealevel",
        Reference.ELLIPSOID: "wgs84 w84 hae",
        Reference.PRESSURE: "std qne",
    }.items()
    for name in names.split()
}
# openAIP gives units and references as numbers.
_OPENAIP_UNITS = {"0": "m", "1": "ft", "6": "fl"}
_OPENAIP_REFERENCES = {"0": "agl", "1": "amsl", "2": "std"}
# A shapefile cuts a name off after ten letters.
_HEIGHT = "alti?t?u?d?e?|heig?h?t?|hgt|hoe?he|hhe|hoogte|hauteur|altura|altezza|agl"
_MORE = f"(?:limit|lim|ceiling|level|vertical|flight|flying|{_HEIGHT})"
_FLOOR, _CEILING = "lower|floor", "upper|ceiling"
# These name a ceiling only in a boundary. In a no-fly zone, such a name could as well be that of
# the height up to which one may fly.
_BARE_CEILING = f"top|limite?|{_HEIGHT}"
_ANY_CEILING = "|".join(
    (
        _BARE_CEILING,
        "[zh]max|max[zh]",
        "[a-z]*?(?:upper|ceil|ceiling|plafond|obergrenze|techo)",
        f"[a-z]*?(?:max|maximum|maximale?|limit)(?:allowed|permitted|flight|flug)?(?={_HEIGHT})",
        f"[a-z]*?(?:{_HEIGHT}|vertical)(?:max|maximum|maxima|maximale|limits?|lim|cap|restriction)",
        "ceiling(?!.*(?:unit|uom|ref|datum|code|source|date|note|type))[a-z]*?",
    )
)
_ANY_FLOOR = f"{_FLOOR}|(?:min|minimum)(?={_HEIGHT})|(?:{_HEIGHT})(?:min|minimum)"
_UNIT_KEY = f"(?:{'|'.join(UNIT_WORDS)})"
_REFERENCE_KEY = "(?:ref|reference|referencedatum|datum|code)"
_LOOKS_LIKE = re.compile(
    f".*(upper|lower|ceil|floor|altitude|height|hoe?he|(max|min)elev).*|{_HEIGHT}"
)
_AT_THE_GROUND = re.compile(r"(?i)gnd|sfc|0[0.]*(\s*[a-z ]*)?")
_UNLIMITED = re.compile(r"(?i)unl(td|imited)?|no ?limit|false|no")
# These find a limit within a longer text, such as "SFC-200ft" or "Fly no higher than 60 m AGL".
_LENGTH_IN_A_TEXT = re.compile(
    r"(?i)(?<![\d.,])(\d[\d.,]*) ?(m|met(?:er|re)s?|ft|feet)\b(?: ?(agl|a?msl)\b)?"
)
_OF_A_CEILING = re.compile(
    r"(?i)max|limit|ceiling|altitude|height|high|agl|msl|below|up to|sfc|gnd"
)
_OF_A_WIDTH = re.compile(r"(?i)radius|buffer|dist|width|length|perimeter|range|speed|m/s|elev")
_DRONES_M = 153.0  # A ceiling of up to 500 ft counts from the ground, if it does not say.


class _Limit(NamedTuple):
    """Holds one limit as the properties give it. Its unit and its reference may be empty."""

    key: str
    value: str
    unit: str
    reference: str

    @property
    def is_no_limit(self) -> bool:
        """Whether it says so, or is the 0 that many programs write under a name such as `alt`."""
        is_a_default = re.fullmatch(_BARE_CEILING, self.key) and not re.search("[1-9]", self.value)
        return bool(is_a_default or _UNLIMITED.fullmatch(self.value))

    @property
    def height(self) -> Height | None:
        """What it means, or None if that is not plain."""
        has_a_unit = re.search("[A-Za-z]", self.value)
        return parse_height(f"{self.value} {'' if has_a_unit else self.unit} {self.reference}")


class _LimitKeys(NamedTuple):
    """Says where a feature's properties have one limit. All but `value` may be empty."""

    value: str
    """The key of the value. The unit and the reference may be parts of it, as in `floor_ft_agl`."""
    unit_in_name: str
    reference_in_name: str
    unit: str
    """The key of the property that holds the unit."""
    reference: str


class Heights:
    """Holds the properties of a feature, by their keys in lower case and without punctuation."""

    def __init__(self, fields: Mapping[str, str]) -> None:
        self._fields, self._keys = fields, tuple(fields)

    @property
    def has_limits(self) -> bool:
        return bool(self._limits(_FLOOR) or self._limits(_CEILING))

    @property
    def keys(self) -> list[str]:
        """The keys of all properties that look like heights."""
        return _other_keys((), self._keys)

    def of_a_no_fly_zone(self) -> tuple[Height | None, Height | None]:
        """Return the floor and the ceiling. Each is None if it is no limit, or is in doubt.

        A floor that is in doubt has an unknown reference instead, so that a message can say so.
        """
        lower, upper = (next(iter(self._limits(side)), None) for side in (_FLOOR, _CEILING))
        floor, ceiling = (limit.height if limit else None for limit in (lower, upper))
        is_raised = bool(lower and re.search("[1-9]", lower.value))
        is_upside_down = is_raised and bool(upper and _AT_THE_GROUND.fullmatch(upper.value))
        if floor and ceiling and floor.reference is ceiling.reference:
            is_upside_down |= floor.metres >= ceiling.metres
        if is_raised and (floor is None or is_upside_down):
            floor = Height(0.0, Reference.UNKNOWN)
        has_ceiling = ceiling and ceiling.metres > 0 and not is_upside_down
        return floor if is_raised else None, ceiling if has_ceiling else None

    def of_a_boundary(self) -> list[Height]:
        """Return each ceiling. Raise `InputError` for a floor, or a ceiling that is no height."""
        if any(re.search("[1-9]", limit.value) for limit in self._limits(_ANY_FLOOR)):
            raise InputError("it is a boundary with a floor, which a takeoff would be outside")
        limits = [
            _upper_end(limit) for limit in self._limits(_ANY_CEILING) if not limit.is_no_limit
        ]
        limits += self._in_other_texts()
        return list(dict.fromkeys(limit.height or _lowest_reading(limit) for limit in limits))

    def _in_other_texts(self) -> list[_Limit]:
        """Return the ceilings that descriptions and the like speak of."""
        named = {limit.key for side in (_ANY_FLOOR, _ANY_CEILING) for limit in self._limits(side)}
        texts = ((key, text) for key, text in self._fields.items() if key not in named)
        found = (
            _in_a_text(key, sentence)
            for key, text in texts
            for sentence in re.split(r"[;\n]|[.,] ", text)
            if _OF_A_CEILING.search(f"{key} {sentence}")
            and not _OF_A_WIDTH.search(f"{key} {sentence}")
        )
        return list(filter(None, found))

    def unused(self, is_boundary: bool) -> list[str]:
        """Return the keys that look like those of heights, and that count for nothing."""
        sides = (_ANY_FLOOR, _ANY_CEILING) if is_boundary else (_FLOOR, _CEILING)
        used = [limit.key for limit in self._in_other_texts()] if is_boundary else []
        keys = [key for key in _other_keys(sides, self._keys) if key not in used]
        return [key for key in keys if re.search("[1-9]", self._fields[key])]

    def _limits(self, side: str) -> list[_Limit]:
        limits = []
        for keys in _limit_keys(side, self._keys):
            unit = keys.unit_in_name or self._fields.get(keys.unit, "")
            reference = keys.reference_in_name or self._fields.get(keys.reference, "")
            if keys.reference.endswith("referencedatum") and reference.isdecimal():
                unit, reference = (
                    _OPENAIP_UNITS.get(unit, ""),
                    _OPENAIP_REFERENCES.get(reference, ""),
                )
            limits.append(_Limit(keys.value, self._fields[keys.value], unit, reference))
        return limits


@lru_cache(maxsize=4096)
def _limit_keys(side: str, keys: tuple[str, ...]) -> list[_LimitKeys]:
    """Return the keys of each limit whose name begins with the pattern `side`.

    It is cached, because a file's features have the same keys.
    """

    def first(*patterns: str) -> str:
        return next((key for it in patterns for key in keys if re.fullmatch(it, key)), "")

    name, units, references = f"(?:{side}){_MORE}*?", "|".join(LENGTHS_M), "|".join(_REFERENCES)
    unit_key = first(f"{name}{_UNIT_KEY}", f"(?:{_HEIGHT})?{_UNIT_KEY}(?:dimensions)?")
    reference_key = first(f"{name}{_REFERENCE_KEY}", f"(?:{_HEIGHT}|vertical){_REFERENCE_KEY}")
    ending = f"(?P<before>{references})?(?:in)?(?P<unit>{units})?(?P<after>{references})?"
    limits = []
    for key in keys:
        if found := re.fullmatch(f"{name}(?:val|value)?{ending}", key):
            reference = found["before"] or found["after"] or ""
            limits.append(_LimitKeys(key, found["unit"] or "", reference, unit_key, reference_key))
    return limits


@lru_cache(maxsize=4096)
def _other_keys(sides: tuple[str, ...], keys: tuple[str, ...]) -> list[str]:
    used = {key for side in sides for limit in _limit_keys(side, keys) for key in limit}
    return [key for key in keys if key not in used and _LOOKS_LIKE.fullmatch(key)]


@lru_cache(maxsize=4096)
def parse_height(text: str) -> Height | None:
    """Return a height such as `500 ft AGL` or `FL95`, or None if its meaning is not plain."""
    text = text.lower().strip()
    if level := re.fullmatch(r"fl\s*(\d{1,3})(?:\s+std)?|(\d{1,3})\s*fl(?:\s+std)?", text):
        return Height(int(level[1] or level[2]) * 100 * FOOT_M, Reference.PRESSURE)
    # Three digits after a point or a comma may be thousands, so they do not count.
    found = re.fullmatch(r"(\d{1,6}(?:\.(?!\d{3}\b)\d+)?)\s*([a-z]+)\s+([a-z0-9]+)", text)
    if found and found[2] in LENGTHS_M and found[3] in _REFERENCES:
        return Height(float(found[1]) * LENGTHS_M[found[2]], _REFERENCES[found[3]])
    return None


def _upper_end(limit: _Limit) -> _Limit:
    """Return the upper end of a span such as `SFC-200ft`, and any other limit as it is."""
    if re.match(r"(?i)(sfc|gnd|0)\s*(-|/|to)", limit.value):
        return _in_a_text(limit.key, limit.value) or limit
    return limit


def _in_a_text(key: str, text: str) -> _Limit | None:
    """Return the last length in a text as a limit, or None if it has none."""
    lengths = _LENGTH_IN_A_TEXT.findall(text)
    return (
        _Limit(key, f"{lengths[-1][0]} {lengths[-1][1]}", "", lengths[-1][2]) if lengths else None
    )


def _lowest_reading(limit: _Limit) -> Height:
    """Return a ceiling that is not plain. Without a unit it is in feet, which are the shorter."""
    if _AT_THE_GROUND.fullmatch(limit.value):
        return Height(0.0, Reference.GROUND)
    value, rest = re.split(r"(?=[A-Za-z])|$", limit.value, maxsplit=1)
    said = re.findall("[a-z0-9]+", f"{rest} {limit.unit} {limit.reference}".lower())
    units_m = [LENGTHS_M[word] for word in said if word in LENGTHS_M]
    others = [word for word in said if word not in LENGTHS_M]
    known = ["".join(others)] if "".join(others) in _REFERENCES else others
    if not has_digits(value) or any(word not in _REFERENCES for word in known):
        raise InputError(
            f"its {limit.key} of {' '.join(filter(None, limit[1:]))[:40]!r} is no height that can "
            "be read: write it as in '120 m AGL'"
        )
    metres = number(value, limit.key) * next(iter(units_m), FOOT_M)
    reference = Reference.GROUND if metres <= _DRONES_M else Reference.SEA
    lacks = " and ".join(lack for lack, has in (("unit", units_m), ("reference", known)) if not has)
    doubt = (
        f"read from its {limit.key} of {limit.value[:20]!r}, which lacks its {lacks}"
        if lacks
        else ""
    )
    return Height(metres, _REFERENCES[known[0]] if known else reference, doubt)

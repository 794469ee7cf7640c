"""Coordinates as people write them."""

import math
import re
import unicodedata
from typing import NamedTuple

from aoi_planner.patrol.errors import InputError

_BLANK = re.compile(
    r"|-+|\?+|\.|none|null|nil|nan|n[./]?[ad]\.?|#n/a|unknown|tbd|\\n", re.IGNORECASE
)
_DECIMAL = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d{1,3})?")
_PART = r"(\d+(?:[.,]\d+)?)"
_GAP = r"(?:\s*(?:°|deg|d|'|m|min|:)\s*|[ -]+)"
_SEXAGESIMAL = re.compile(
    rf"([+-]?)\s*{_PART}(?:{_GAP}{_PART})?(?:{_GAP}{_PART})?\s*(?:°|deg|'+|\")?"
)
_HEMISPHERE = re.compile(r"([NSEW]?)\s*(.*?)\s*([NSEW]?)\.?", re.IGNORECASE | re.DOTALL)
_SIGNS = str.maketrans(dict(zip("º˚′’‘´`″”“−–—", "°°'''''\"\"\"---", strict=True)))  # noqa: RUF001
_GROUPED = re.compile(r"[+-]?\d{1,3}([ ,.'])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_LONGEST = 60


class Axis(NamedTuple):
    name: str
    letters: str
    """Of the positive hemisphere, and of the negative."""


LATITUDE, LONGITUDE = Axis("latitude", "NS"), Axis("longitude", "EW")


def is_blank(text: str) -> bool:
    return bool(_BLANK.fullmatch(text.strip()))


def has_digits(text: str) -> bool:
    return any(map(str.isdigit, text))


def degrees(text: str, axis: Axis) -> float:
    """Decimal degrees, or degrees, minutes and seconds, with a sign or a hemisphere."""
    plain = _plain(text)
    if _DECIMAL.fullmatch(plain):
        return float(plain.replace(",", "."))
    fault = InputError(
        f"{axis.name} {text[:_LONGEST]!r} is not in degrees, such as 47.3977 or 47°23'51.7\"N"
    )
    found = _HEMISPHERE.fullmatch(plain) if len(plain) < _LONGEST else None
    if found is None:
        raise fault
    before, body, after = found.groups()
    if after == "s" and re.search("d.*m", body):  # As in 47d23m51s.
        after = ""
    elif after:
        body = re.sub(r"(?<=\d)s$", "", body)
    letter, parts = (before + after).upper(), _SEXAGESIMAL.fullmatch(body)
    if parts is None or len(letter) > 1:
        raise fault
    if letter and letter not in axis.letters:
        raise InputError(
            f"{axis.name} {text!r} is marked {letter}: latitude and longitude look swapped; "
            "name them with --lat-column and --lon-column"
        )
    values = [float(part.replace(",", ".")) for part in parts.groups()[1:] if part]
    if any(value >= 60 for value in values[1:]) or not all(map(float.is_integer, values[:-1])):
        raise fault
    if parts[1] == "-" and letter == axis.letters[0]:
        raise InputError(f"{axis.name} {text!r} has both a minus and {letter}: remove one")
    size = sum(value / 60**place for place, value in enumerate(values))
    return -size if parts[1] == "-" or letter == axis.letters[1] else size


def number(text: str, what: str) -> float:
    """A length or a time, with a decimal point or comma, and perhaps in groups of thousands."""
    plain = _plain(text).removesuffix("m").strip()
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", plain):
        raise InputError(
            f"the comma in {what} {text!r} may mark thousands or decimals: write "
            f"{plain.replace(',', '')} or {plain.replace(',', '.')}"
        )
    if not _DECIMAL.fullmatch(plain) and (grouped := _GROUPED.fullmatch(plain)):
        plain = plain.replace(grouped[1], "")
    if not _DECIMAL.fullmatch(plain) or not math.isfinite(float(plain.replace(",", "."))):
        raise InputError(f"{what} {text[:_LONGEST]!r} is not a number")
    return float(plain.replace(",", "."))


def _plain(text: str) -> str:
    """A spreadsheet's user types an apostrophe first to keep a cell as it is."""
    return unicodedata.normalize("NFKC", text[:400].translate(_SIGNS)).strip().removeprefix("'")

"""Parses angles, lengths and times in the many ways that people write them.

A number may have a decimal point or a decimal comma. An angle may have minutes, seconds and a
hemisphere, and a length may have its thousands grouped. A length or time such as `681,200` has two
readings that differ a thousandfold, so it is refused and not guessed.
"""

import math
import re
import unicodedata
from typing import NamedTuple

from aoi_planner.core.errors import InputError
from aoi_planner.core.options import option

# This matches what people and programs write for a missing value, including nothing at all.
_BLANK = re.compile(
    r"|-+|\?+|\.|none|null|nil|nan|n[./]?[ad]\.?|#n/a|unknown|tbd|\\n", re.IGNORECASE
)
_DECIMAL = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d{1,3})?")
# `_PART` matches the number of degrees, minutes or seconds, and `_GAP` what stands between two.
_PART = r"(\d+(?:[.,]\d+)?)"
_GAP = r"(?:\s*(?:°|deg|d|'|m|min|:)\s*|[ -]+)"
_SEXAGESIMAL = re.compile(
    rf"([+-]?)\s*{_PART}(?:{_GAP}{_PART})?(?:{_GAP}{_PART})?\s*(?:°|deg|'+|\")?"
)
# This matches a minus that belongs to minutes or seconds, and does not only part them.
_INNER_MINUS = r"(?<=[\s°'dm:])-(?=\d)"
# This splits an angle into a letter before it, the angle itself, and a letter after it.
_HEMISPHERE = re.compile(r"([NSEW]?)\s*(.*?)\s*([NSEW]?)\.?", re.IGNORECASE | re.DOTALL)
# This maps look-alikes of the signs for degrees, minutes, seconds and minus to the plain signs.
_SIGNS = str.maketrans(dict(zip("º˚′’‘´`″”“−–—", "°°'''''\"\"\"---", strict=True)))  # noqa: RUF001
# This matches a number with grouped thousands, such as 1'234'567.8, and captures the separator.
_GROUPED = re.compile(r"[+-]?\d{1,3}([ ,.'])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_LONGEST = 60  # Messages quote this many characters, and an angle with units must be shorter.


class Axis(NamedTuple):
    """Describes latitude or longitude, for parsing and for messages."""

    name: str
    letters: str
    """The letter of the positive hemisphere, followed by that of the negative one."""


LATITUDE, LONGITUDE = Axis("latitude", "NS"), Axis("longitude", "EW")


def column_advice() -> str:
    """Return how the user can say which columns hold the position."""
    return f"name them with {option('lat_column')} and {option('lon_column')}"


def is_blank(text: str) -> bool:
    """Return whether the text is empty or stands for a missing value, as `n/a` and `None` do."""
    return bool(_BLANK.fullmatch(text.strip()))


def has_digits(text: str) -> bool:
    return any(map(str.isdigit, text))


def degrees(text: str, axis: Axis) -> float:
    """Return an angle in decimal degrees, negative to the south and west, or raise `InputError`.

    The text has decimal degrees, or degrees, minutes and seconds, with a sign or a hemisphere. The
    range of the result is not checked.
    """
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
    if after == "s" and re.search("d.*m", body):  # In 47d23m51s, the s is seconds and not south.
        after = ""
    elif after:
        body = re.sub(r"(?<=\d)s$", "", body)
    if count := packed_parts(plain, axis):
        pattern = r"(\d+)" + r"(\d\d)" * (count - 1)
        body = re.sub(pattern, lambda digits: " ".join(digits.groups()), body, count=1)
    letter, parts = (before + after).upper(), _SEXAGESIMAL.fullmatch(_sign_first(body, fault))
    if parts is None or len(letter) > 1:
        raise fault
    if letter and letter not in axis.letters:
        raise InputError(
            f"{axis.name} {text!r} is marked {letter}: latitude and longitude look swapped; "
            f"{column_advice()}"
        )
    values = [float(part.replace(",", ".")) for part in parts.groups()[1:] if part]
    if any(value >= 60 for value in values[1:]) or not all(map(float.is_integer, values[:-1])):
        raise fault
    if parts[1] == "-" and letter == axis.letters[0]:
        raise InputError(f"{axis.name} {text!r} has both a minus and {letter}: remove one")
    size = sum(value / 60**place for place, value in enumerate(values))
    return -size if parts[1] == "-" or letter == axis.letters[1] else size


def packed_parts(text: str, axis: Axis) -> int:
    """Return 2 for an angle such as `4700.06N`, 3 for one such as `470004N`, or else 0.

    Aviation and NMEA write degrees, minutes and seconds with nothing between them.
    """
    found = re.fullmatch(r"([NSEW]?)\s*(\d+)(?:[.,]\d*)?\s*([NSEW]?)", _plain(text).upper())
    extra = len(found[2]) - (2 if axis is LATITUDE else 3) if found and found[1] + found[3] else 0
    return {2: 2, 4: 3}.get(extra, 0)


def _sign_first(body: str, fault: InputError) -> str:
    """Return an angle with any minus of its minutes or seconds moved to the front.

    Zero degrees cannot keep a sign in a spreadsheet, so the next part has it. Raise `fault` if an
    earlier part is positive.
    """
    if (minus := re.search(_INNER_MINUS, body)) is None:
        return body
    before = body[: minus.start()]
    if not before.startswith("-") and re.search("[1-9]", before):
        raise fault
    return "-" + re.sub(_INNER_MINUS, " ", body).lstrip("+-")


def number(text: str, what: str) -> float:
    """Return a length or a time as a number, or raise an `InputError` that calls it `what`.

    The text may have a decimal point or comma, grouped thousands, and an "m" for metres at its end.
    """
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
    """Return the text with plain signs and digits, and without a leading apostrophe.

    A spreadsheet's user types that apostrophe to keep a cell as it is.
    """
    return unicodedata.normalize("NFKC", text[:400].translate(_SIGNS)).strip().removeprefix("'")

"""Puts together an angle whose minutes, seconds or hemisphere stand outside its own cell.

A table may spread a latitude or longitude over several columns, or name the hemisphere only in the
header, as in `Longitude (W)`. Reading the one cell alone would put the device in the wrong place.
So the parts are joined into one text that `numbers.degrees` can parse.
"""

import re

from aoi_planner.core.errors import InputError
from aoi_planner.formats.devices.columns import words
from aoi_planner.formats.devices.records import Records
from aoi_planner.formats.parsing.numbers import LATITUDE, Axis, has_digits, is_blank

# This maps the words for each hemisphere, in several languages, to its English letter.
_LETTERS = {
    word: letter
    for letter, names in {
        "N": "n north nord norte noord",
        "S": "s south sud sur sul zuid",
        "E": "e east est este leste ost oost",
        "W": "w west ouest oeste ovest",
    }.items()
    for word in names.split()
}
_AXIS = "(?:(?:gps)?(?:lat|latitude|lon|long|longitude))?"
# These match the names of a column of minutes and of a column of seconds. They match an empty name
# too, because such columns have none under a header of merged cells.
_PARTS = (re.compile(f"{_AXIS}(m|mins?|minutes?)|"), re.compile(f"{_AXIS}(s|secs?|seconds?)|"))
# These are names for a column that holds the hemisphere.
_HEMISPHERE = "ns|sn|ew|we|eo|oe|hem|hemi|hemisphere|ref|dir|direction|cardinal|indicator"
# A header such as "Longitude (west negative)" explains the sign, and does not name a hemisphere.
_CONVENTIONS = {"negative", "positive", "minus", "plus", "neg", "pos"}


def joined_angles(records: Records, index: int, axis: Axis) -> list[str]:
    """Return the text of each row's angle, made of the column `index` and those that go with it.

    Raise `InputError` for radians, and for the hemisphere O, which may be east or west.
    """
    texts, name = records.column(index), records.names[index]
    # A row of units may stand under the header.
    header = {*words(name), *(() if has_digits(texts[0]) else words(texts[0]))}
    if header & {"rad", "radians"}:
        raise InputError(f"{name!r} is in radians: convert it to degrees")
    last = index
    # Only whole degrees can have columns of minutes and seconds after them.
    if not any(re.search(r"\d[.,]\d*[1-9]", text) for text in texts):
        for part in _PARTS:
            if last + 1 < len(records.names) and part.fullmatch(_joined(records, last + 1)):
                last += 1
                more = zip(texts, records.column(last), strict=True)
                texts = [f"{a} {b}" if has_digits(a) and has_digits(b) else a for a, b in more]
    if (other := _hemisphere_column(records, last, axis)) is not None:
        marks = zip(texts, records.column(other), strict=True)
        return [
            text + _letter(mark, records.names[other]) if has_digits(text) else text
            for text, mark in marks
        ]
    if "o" in header and axis is not LATITUDE and any(text[:1].isdigit() for text in texts):
        _letter("O", name)  # This raises the error about the ambiguous O.
    # If the header names only the south or the west, values without a sign are negative.
    named = {_LETTERS.get(word) for word in header} & set(axis.letters)
    if named == {axis.letters[1]} and not header & _CONVENTIONS:
        return ["-" + text if re.fullmatch(r"\d[^A-Za-z]*", text) else text for text in texts]
    return texts


def _hemisphere_column(records: Records, last: int, axis: Axis) -> int | None:
    """Return the index of the column with this axis's hemisphere, or None if there is none.

    The letters in it are not proof enough, because a camera's direction or a slope's aspect has the
    same ones. Its name must also tie it to the axis. Straight after `last`, the angle's last
    column, a general name such as `ref` or no name will do.
    """
    own = axis.letters.lower()
    elsewhere = f"(?:gps)?{axis.name[:3]}[a-z]*?(?:{_HEMISPHERE})|{own}|{own[::-1]}"
    for other in range(len(records.names)):
        name = _joined(records, other)
        if re.fullmatch(elsewhere, name) or (
            other == last + 1 and re.fullmatch(f"{_HEMISPHERE}|", name)
        ):
            marks = {" ".join(words(text)) for text in records.column(other) if not is_blank(text)}
            letters = {_LETTERS.get(mark, "W" if mark == "o" else "") for mark in marks}
            if letters and letters <= set(axis.letters):
                return other
    return None


def _letter(mark: str, column: str) -> str:
    """Return N, S, E or W for a word for a hemisphere, or "" for any other. Refuse an O."""
    word = " ".join(words(mark))
    if word == "o":
        raise InputError(
            f"the O in {column!r} is east in some languages and west in others: write E or W"
        )
    return _LETTERS.get(word, "")


def _joined(records: Records, index: int) -> str:
    """Return the words of a column's name in lower case, with nothing between them."""
    return "".join(words(records.names[index]))

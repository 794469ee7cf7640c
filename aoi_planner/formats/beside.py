"""Parts of an angle that stand outside its cell: minutes, seconds and the hemisphere."""

import re

from aoi_planner.formats.columns import words
from aoi_planner.formats.numbers import LATITUDE, Axis, has_digits, is_blank
from aoi_planner.formats.records import Records
from aoi_planner.patrol.errors import InputError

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
# Under a header of merged cells they have no name.
_PARTS = (re.compile(f"{_AXIS}(m|mins?|minutes?)|"), re.compile(f"{_AXIS}(s|secs?|seconds?)|"))
_HEMISPHERE = "ns|sn|ew|we|eo|oe|hem|hemi|hemisphere|ref|dir|direction|cardinal|indicator"
_CONVENTIONS = {"negative", "positive", "minus", "plus", "neg", "pos"}


def whole_angles(records: Records, index: int, axis: Axis) -> list[str]:
    texts, name = records.column(index), records.names[index]
    # A row of units may stand under the header.
    header = {*words(name), *(() if has_digits(texts[0]) else words(texts[0]))}
    if header & {"rad", "radians"}:
        raise InputError(f"{name!r} is in radians: convert it to degrees")
    last = index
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
        _letter("O", name)
    named = {_LETTERS.get(word) for word in header} & set(axis.letters)
    if named == {axis.letters[1]} and not header & _CONVENTIONS:
        return ["-" + text if re.fullmatch(r"\d[^A-Za-z]*", text) else text for text in texts]
    return texts


def _hemisphere_column(records: Records, last: int, axis: Axis) -> int | None:
    """Its name must say so: a camera's direction or a slope's aspect has the same letters."""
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
    word = " ".join(words(mark))
    if word == "o":
        raise InputError(
            f"the O in {column!r} is east in some languages and west in others: write E or W"
        )
    return _LETTERS.get(word, "")


def _joined(records: Records, index: int) -> str:
    return "".join(words(records.names[index]))

"""Reads devices from a table: CSV, TSV, columns parted by spaces, or the rows of a sheet.

Neither the delimiter nor the place of the header is known beforehand, because a title or remarks
may stand above the header. Both are found by looking among the first rows for one that names the
columns of the position. A row of text whose values would land in the wrong columns is refused.
"""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice, repeat

from aoi_planner.core.errors import InputError
from aoi_planner.core.options import option
from aoi_planner.formats.devices import columns
from aoi_planner.formats.devices.grids import is_reference_column
from aoi_planner.formats.devices.records import MAX_COLUMNS, Record, Records
from aoi_planner.formats.parsing.numbers import has_digits, is_blank
from aoi_planner.formats.settings import ReadSettings

Row = tuple[str, list[str]]
"""A row's place in the file, such as `line 3`, and its cells."""

HEADER_ROWS = 100
"""The number of rows at the top of a table among which the header is looked for."""
# This matches a line with two decimal numbers, which is probably a row with a position.
_DECIMALS = re.compile(r"\d[.,]\d.*\d[.,]\d")
_DELIMITERS = ",;\t| "


def table_records(text: str, settings: ReadSettings) -> Records:
    """Return the records of a table in text, whose delimiter is found by trying each in turn.

    The best delimiter makes a header of one of the first rows. Among equals, any other that splits
    the rows beats the space, and then the one that gives the most rows of the same width wins.
    """
    scores = {}
    for delimiter in _DELIMITERS:
        top: list[Row] = []
        with suppress(InputError):
            top.extend(islice(_rows(text[:1_000_000], delimiter), HEADER_ROWS))
        index = header_index(top, settings)
        widths = [len(cells) for _, cells in top[index or 0 :]]
        alike = sum(width == widths[0] > 1 for width in widths) / max(1, len(widths))
        scores[delimiter] = (index is not None, delimiter != " " and alike > 0, alike)
    best = max(scores, key=scores.__getitem__, default=",")
    return records_of(_rows(text, best), settings, best)


def records_of(rows: Iterable[Row], settings: ReadSettings, delimiter: str = "") -> Records:
    """Return a record for each row below the header, except those that are commented out.

    `delimiter` is empty for the rows of a sheet, whose cells cannot slip into the wrong column.
    """
    rows = iter(rows)
    top = list(islice(rows, HEADER_ROWS))
    names, start = _header(top, settings, delimiter)
    if len(names) > MAX_COLUMNS:
        raise InputError(f"it has more than the limit of {MAX_COLUMNS} columns")
    records, remarks = Records(names), []
    for where, cells in chain(top[start:], rows):
        # If spaces part the columns, a missing value shifts the later ones to the left.
        short = delimiter == " " and 1 < len(cells) < len(names)
        if cells[0].lstrip().startswith(("# ", "//")) or cells[0] == "#":
            remarks.append(where)
        elif (
            delimiter
            and (short or any(map(str.strip, cells[len(names) :])))
            and has_digits("".join(cells))
        ):
            raise InputError(
                f"{where} has {len(cells)} fields, and the header {len(names)}: "
                "put quotes around a value that holds the delimiter, and fill in what is missing"
            )
        else:
            records.add(Record(where, cells))
    records.skipped("that are commented out", remarks)
    return records


def header_index(rows: Sequence[Row], settings: ReadSettings) -> int | None:
    """Return the index of the row that names the columns of the position, or None if none does.

    A title may name them too, so of equally likely rows the last one before the data wins.
    """
    found, best = None, 1
    for index, (_, cells) in enumerate(rows):
        if (score := _header_score(cells, settings)) >= best:
            found, best = index, score
        elif (found is not None or _numbered(settings)) and sum(map(has_digits, cells)) > 1:
            break
    return found


def _header(top: Sequence[Row], settings: ReadSettings, delimiter: str) -> tuple[list[str], int]:
    """Return the names of the columns, and the index of the first row of data."""
    if not top:
        raise InputError("the file is empty")
    index = header_index(top, settings)
    if index is None and _numbered(settings):
        return [f"column {count}" for count in range(1, len(top[0][1]) + 1)], 0
    if index is None and sum(map(_is_number, top[0][1])) > 1:
        raise InputError(
            f"{top[0][0]} is not a header: add one such as id,lat,lon, "
            f"or number the columns with {option('lat_column')}, {option('lon_column')} "
            f"and {option('id_column')}"
        )
    if index is None:
        index = next((k for k, (_, cells) in enumerate(top) if len(cells) > 1), 0)
    # In a header of two rows, a column without a name takes the one above it.
    above = top[index - 1][1] if index and len(top[index - 1][1]) > 1 else []
    names = [
        own.strip() or upper.strip()
        for own, upper in zip(top[index][1], chain(above, repeat("")), strict=False)
    ]
    below = [cells for _, cells in top[index + 1 :]]
    if not delimiter:  # A sheet's last merged cell spans columns that have no name.
        names += [""] * (max(map(len, below), default=0) - len(names))
    counted = [cells[0] for cells in below] in (
        [str(k + first) for k in range(len(below))] for first in (0, 1)
    )
    if (
        below
        and counted
        and all(len(cells) == len(names) + 1 for cells in below)
        and not _has_trailing_delimiter(below, names)
    ):
        names.insert(0, "")  # R and pandas leave the column of row numbers out of the header.
    return names, index + 1


def _has_trailing_delimiter(below: Sequence[list[str]], names: Sequence[str]) -> bool:
    """Return whether each row's extra field comes only from a delimiter at the end of the row."""
    places = [k for k, name in enumerate(names) if columns.role(name)]
    in_place = all(_is_number(cells[k]) for cells in below for k in places)
    return in_place and not any(cells[-1].strip() for cells in below)


def _numbered(settings: ReadSettings) -> bool:
    """Return whether the user has given both columns of the position by number."""
    return settings.lat_column.isdecimal() and settings.lon_column.isdecimal()


def _header_score(cells: Sequence[str], settings: ReadSettings) -> int:
    """Return how surely this row is the header, from 0 if it is not to 3.

    It scores 3 with the columns that the user has named, 2 with a latitude and a longitude, and 1
    on weaker evidence, such as columns of x and y.
    """
    roles = {columns.role(cell) for cell in cells}
    folded = {cell.strip().casefold() for cell in cells}
    wanted = [name for name in (settings.lat_column, settings.lon_column) if name]
    if sum(map(_is_number, cells)) > 1:
        return 0
    if wanted and not _numbered(settings) and all(w.strip().casefold() in folded for w in wanted):
        return 3
    if {"lat", "lon"} <= roles:
        return 2
    if _numbered(settings):
        named = [cells[int(number) - 1] for number in wanted if 0 < int(number) <= len(cells)]
        return int(
            len(named) == 2 and not any(is_blank(name) or has_digits(name) for name in named)
        )
    pairs = "both" in roles and len(cells) > 1
    is_reference = len(cells) > 1 and any(map(is_reference_column, cells))
    return int(
        {"x", "y"} <= roles or pairs or is_reference or bool(folded & {"wkt", "geometry", "geom"})
    )


def _is_number(text: str) -> bool:
    """Return whether the text is a number with decimals. A whole number does not count."""
    return bool(re.fullmatch(r"\s*[+-]?\d+[.,]\d+\s*", text))


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    """Yield the rows that are not empty. Raise `InputError` if a quote seems to be left open."""
    source: Iterable[str] = io.StringIO(text, newline="")
    if delimiter == " ":
        source = (_spaced(line) for line in source)
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            lines = (line for cell in cells if "\n" in cell for line in cell.splitlines()[1:])
            if any(line.count(delimiter) > 1 and _DECIMALS.search(line) for line in lines):
                raise csv.Error("a quoted value runs on over whole rows")
            if any(map(str.strip, cells)):
                yield f"line {reader.line_num}", cells
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}; is a quote left open?") from None


def _spaced(line: str) -> str:
    """Return a line of a table that is parted by spaces, prepared for splitting.

    A unit in brackets or a hemisphere is joined to the word before it, so that it does not become a
    column. A header that is written as a comment loses its `#` or `%`.
    """
    line = re.sub(
        r"^[#%]+\s+(?=.*\b(?:lat|latitude|x)\b)", "", line.replace("\t", " ").strip(), flags=re.I
    )
    return re.sub(r"(?<=\S) +(?=[(\[])|(?<=\d) (?=[NSEW]\b(?!\S))", "", line)

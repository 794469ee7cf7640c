"""Tables of devices: CSV, TSV, columns parted by spaces, and the rows of a sheet."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

from aoi_planner.formats import columns
from aoi_planner.formats.numbers import has_digits
from aoi_planner.formats.records import MAX_COLUMNS, Record, Records
from aoi_planner.formats.settings import ReadSettings
from aoi_planner.patrol.errors import InputError

Row = tuple[str, list[str]]
"""Where it is, and its cells."""

HEADER_ROWS = 100
_DELIMITERS = ",;\t| "


def table_records(text: str, settings: ReadSettings) -> Records:
    """The delimiter is the one that makes a header of one of the first rows."""
    scores = {}
    for delimiter in _DELIMITERS:
        try:
            top = list(islice(_rows(text[:1_000_000], delimiter), HEADER_ROWS))
        except InputError:
            continue
        index = header_index(top, settings)
        widths = [len(cells) for _, cells in top[index or 0 :]]
        alike = sum(width == widths[0] > 1 for width in widths) / max(1, len(widths))
        scores[delimiter] = (index is not None, delimiter != " " and alike > 0, alike)
    best = max(scores, key=scores.__getitem__, default=",")
    return records_of(_rows(text, best), settings, aligned=best != " ")


def records_of(rows: Iterable[Row], settings: ReadSettings, aligned: bool = True) -> Records:
    """Unless the cells are `aligned` by delimiters, a missing one would shift the others."""
    rows = iter(rows)
    top = list(islice(rows, HEADER_ROWS))
    if not top:
        raise InputError("the file is empty")
    index = header_index(top, settings)
    if index is None and settings.lat_column.isdecimal() and settings.lon_column.isdecimal():
        names, index = [f"column {count}" for count in range(1, len(top[0][1]) + 1)], -1
    elif index is None and all(sum(map(_is_number, cells)) > 1 for _, cells in top[:1]):
        raise InputError(
            f"{top[0][0]} is not a header: add one such as id,lat,lon, "
            "or number the columns with --lat-column, --lon-column and --id-column"
        )
    else:
        index = (
            next((i for i, row in enumerate(top) if len(row[1]) > 1), 0) if index is None else index
        )
        names = [name.strip() for name in top[index][1]]
    if len(names) > MAX_COLUMNS:
        raise InputError(f"it has more than the limit of {MAX_COLUMNS} columns")
    records = Records(names)
    for where, cells in chain(top[index + 1 :], rows):
        if cells[0].lstrip().startswith(("# ", "//")) or cells[0] == "#":
            continue
        ragged = any(map(str.strip, cells[len(names) :])) or (
            not aligned and 1 < len(cells) < len(names)
        )
        if ragged and has_digits("".join(cells)):
            raise InputError(
                f"{where} has {len(cells)} fields, and the header {len(names)}: "
                "put quotes around a value that holds the delimiter, and fill in what is missing"
            )
        records.add(Record(where, cells))
    return records


def header_index(rows: Sequence[Row], settings: ReadSettings) -> int | None:
    """The row that names the position. A title may do so too, so the last before the data wins."""
    found = None
    for index, (_, cells) in enumerate(rows):
        if _is_header(cells, settings):
            found = index
        elif found is not None and sum(map(has_digits, cells)) > (
            "both" not in map(columns.role, rows[found][1])
        ):
            break
    return found


def _is_header(cells: Sequence[str], settings: ReadSettings) -> bool:
    roles = {columns.role(cell) for cell in cells}
    folded = {cell.strip().casefold() for cell in cells}
    wanted = [name for name in (settings.lat_column, settings.lon_column) if name]
    if wanted and all(name.strip().casefold() in folded for name in wanted):
        return True
    pair = {"lat", "lon"} <= roles or {"x", "y"} <= roles or ("both" in roles and len(cells) > 1)
    if not pair and all(name.isdecimal() for name in wanted) and len(wanted) == 2:
        pair = len(cells) >= max(map(int, wanted)) and not any(map(has_digits, cells))
    return (pair or bool(folded & {"wkt", "geometry", "geom"})) and sum(map(_is_number, cells)) < 2


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"\s*[+-]?\d+[.,]\d+\s*", text))


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    """The rows that are not empty."""
    lines: Iterable[str] = io.StringIO(text, newline="")
    if delimiter == " ":
        lines = (_spaced(line) for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if any(map(str.strip, cells)):
                yield f"line {reader.line_num}", cells
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}; is a quote left open?") from None


def _spaced(line: str) -> str:
    """A unit or a hemisphere belongs to the word before it. A header may be a comment."""
    line = re.sub(
        r"^[#%]+\s+(?=.*\b(?:lat|latitude|x)\b)", "", line.replace("\t", " ").strip(), flags=re.I
    )
    return re.sub(r"(?<=\S) +(?=[(\[])|(?<=\d) (?=[NSEW]\b(?!\S))", "", line)

"""Devices in a CSV table with a header row."""

import csv
import io
from collections.abc import Iterator

from aoi_planner.formats.device_records import Record, find_fields
from aoi_planner.patrol.errors import InputError


def table_records(text: str) -> Iterator[Record]:
    """Without an id column, devices are numbered from 1."""
    rows = _rows(text)
    if not rows:
        raise InputError("the file is empty")
    header = rows[0][1]
    name, lat, lon = find_fields(header)
    for number, (line, row) in enumerate(rows[1:], start=1):
        if any(cell.strip() for cell in row[len(header) :]):
            raise InputError(f"line {line} has {len(row)} fields, the header {len(header)}")
        row += [""] * (len(header) - len(row))
        yield Record(f"line {line}", str(number) if name is None else row[name], row[lat], row[lon])


def _rows(text: str) -> list[tuple[int, list[str]]]:
    """The rows that are not empty, with their line numbers."""
    delimiter = max(",;\t", key=text.lstrip().partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        return [(reader.line_num, row) for row in reader if any(cell.strip() for cell in row)]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}") from None

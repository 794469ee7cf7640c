"""Writes rows as CSV that a spreadsheet opens safely."""

import csv
import io
from collections.abc import Iterable, Iterator

_PIECE = 2**16  # The text is yielded in pieces of about this many characters.


def csv_text(rows: Iterable[Iterable[object]]) -> Iterator[str]:
    """Yield the text in pieces, after the byte-order mark that Excel needs to read UTF-8."""
    stream = io.StringIO()
    writer = csv.writer(stream)
    stream.write("\ufeff")
    for row in rows:
        writer.writerow(map(_guarded, row))
        if stream.tell() > _PIECE:
            yield stream.getvalue()
            stream.seek(0)
            stream.truncate()
    yield stream.getvalue()


def _guarded(cell: object) -> object:
    """Return the cell, behind an apostrophe if a spreadsheet would run its text as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell

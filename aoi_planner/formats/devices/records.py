"""Defines the table of text that the reader of every device format returns.

A reader only collects what the file says, without deciding what is an id or a position.
`device_list.py` decides that for all formats, so a new format needs no such rules of its own.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from aoi_planner.core.errors import InputError
from aoi_planner.formats.devices.columns import is_id

MAX_RECORDS = 100_000
MAX_COLUMNS = 1000


class Record(NamedTuple):
    """Holds one entry of a file, such as a row, a feature or a waypoint."""

    where: str
    """The entry's place in the file, such as `line 3`, for messages."""
    cells: Sequence[str]
    """The entry's values, in the order of `Records.names`. The last ones may be missing."""
    point: tuple[str, str] | None = None
    """The text of x (or longitude) and y (or latitude), if the format keeps them apart."""


@dataclass
class Records:
    """Holds the entries of one file, and what the file says about all of them."""

    names: list[str] = field(default_factory=list)
    """The names of the columns."""
    rows: list[Record] = field(default_factory=list)
    has_points: bool = False
    """Whether the positions are in each record's `point` and not in its cells."""
    crs: str = ""
    """The coordinate system that the file itself declares, if any."""
    notes: list[str] = field(default_factory=list)
    """The notes for the user about what was skipped or guessed."""
    home: str = ""
    """The home of a mission file as `LAT,LON`, if it has one."""

    def __post_init__(self) -> None:
        self._columns = {name: index for index, name in enumerate(self.names)}

    def add(self, record: Record) -> None:
        """Append the record, or raise `InputError` if the file has too many."""
        if len(self.rows) == MAX_RECORDS:
            raise InputError(f"it has more than the limit of {MAX_RECORDS:,} entries")
        self.rows.append(record)

    def add_fields(
        self, where: str, fields: Mapping[str, str], point: tuple[str, str] | None = None
    ) -> None:
        """Append an entry that names its own fields. Each new name becomes a column."""
        for name in fields:
            if self._columns.setdefault(name, len(self.names)) == len(self.names):
                self.names.append(name)
        if len(self.names) > MAX_COLUMNS:
            raise InputError(f"it has more than the limit of {MAX_COLUMNS} different fields")
        self.add(Record(where, [fields.get(name, "") for name in self.names], point))

    def add_points(
        self, where: str, fields: Mapping[str, str], points: Sequence[tuple[str, str]]
    ) -> None:
        """Append a record for each point of one entry, or one without a position if it has none.

        Each of several points is a device of its own, so their ids get the endings `/1`, `/2` and
        so on.
        """
        for count, point in enumerate(points or [("", "")], 1):
            suffix = f"/{count}" if len(points) > 1 else ""
            own = {
                name: text + suffix if is_id(name) else text
                for name, text in fields.items()
                if text
            }
            self.add_fields(where, own, point)

    def column(self, index: int) -> list[str]:
        """Return each record's value in this column, stripped, or "" where it has none."""
        return [row.cells[index].strip() if index < len(row.cells) else "" for row in self.rows]

    def skipped(self, what: str, names: Iterable[str]) -> None:
        """Add a note that counts and names skipped entries, if there are any.

        `what` describes them after their number, as in "skipped 2 without a position".
        """
        if names := list(names):
            self.notes.append(f"skipped {len(names)} {what}: {', '.join(names)}")

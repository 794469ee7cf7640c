"""What every reader of devices hands on, before any meaning is given to it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from aoi_planner.formats.columns import is_id
from aoi_planner.patrol.errors import InputError

MAX_RECORDS = 100_000
MAX_COLUMNS = 1000


class Record(NamedTuple):
    where: str
    """Such as `line 3`, for messages."""
    cells: Sequence[str]
    point: tuple[str, str] | None = None
    """x and y, in a format that has a place of its own for them."""


@dataclass
class Records:
    names: list[str] = field(default_factory=list)
    """Of the cells."""
    rows: list[Record] = field(default_factory=list)
    has_points: bool = False
    crs: str = ""
    """What the file itself declares."""
    notes: list[str] = field(default_factory=list)
    home: str = ""
    """LAT,LON of a mission's home."""

    def __post_init__(self) -> None:
        self._columns = {name: index for index, name in enumerate(self.names)}

    def add(self, record: Record) -> None:
        if len(self.rows) == MAX_RECORDS:
            raise InputError(f"it has more than the limit of {MAX_RECORDS:,} entries")
        self.rows.append(record)

    def add_fields(
        self, where: str, fields: Mapping[str, str], point: tuple[str, str] | None = None
    ) -> None:
        """For formats in which each entry has names of its own."""
        for name in fields:
            if self._columns.setdefault(name, len(self.names)) == len(self.names):
                self.names.append(name)
        if len(self.names) > MAX_COLUMNS:
            raise InputError(f"it has more than the limit of {MAX_COLUMNS} different fields")
        self.add(Record(where, [fields.get(name, "") for name in self.names], point))

    def add_points(
        self, where: str, fields: Mapping[str, str], points: Sequence[tuple[str, str]]
    ) -> None:
        """Each of several points under one name is a device of its own."""
        for count, point in enumerate(points or [("", "")], 1):
            suffix = f"/{count}" * (len(points) > 1)
            own = {name: text + suffix * is_id(name) for name, text in fields.items() if text}
            self.add_fields(where, own, point)

    def column(self, index: int) -> list[str]:
        return [row.cells[index].strip() if index < len(row.cells) else "" for row in self.rows]

    def skipped(self, what: str, names: Iterable[str]) -> None:
        if names := list(names):
            self.notes.append(f"skipped {len(names)} {what}: {', '.join(names)}")

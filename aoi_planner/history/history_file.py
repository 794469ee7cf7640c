"""Opens the history, which is one SQLite file, and writes and trims it.

The file is in WAL mode, so a report can read it while the planner writes, and each entry is one
transaction, so a kill or a power cut leaves it whole. `PRAGMA user_version` holds the version of
its schema. A file of a newer version, or another program's database, is never written to.
"""

import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import closing, suppress
from pathlib import Path

from aoi_planner.core.errors import InputError
from aoi_planner.core.text import printable
from aoi_planner.formats.files import make_folder, unused_path_beside
from aoi_planner.history.device_ages import MOST_REMOVED
from aoi_planner.history.rows import TABLES, AgeRow, Entry, Memory, Row

VERSION = 1
_APPLICATION_ID = int.from_bytes(b"AoIh", "big")
_BUSY_S = 2.0
_WAL_BYTES = 16 * 2**20  # The write-ahead log is cut back to this after a long read has grown it.
_TRIMMED_ROWS = 2000  # One step of trimming deletes about this many rows from the busiest table.
_KEYS = {"devices": "device", "states": "vehicle", "plans": "NULL"}
"""The tables whose rows hold until the next with the same key, so that the last must stay."""


class DamagedError(InputError):
    """The file is no SQLite database, or a broken one."""


FAULTS = (sqlite3.Error, UnicodeDecodeError)
"""What `sqlite3` raises. It cannot decode its own message if that quotes damaged text."""
_SIGNS_OF_DAMAGE = ("no such", "decode", "unsupported file format")


def error_for(path: Path, error: Exception) -> InputError:
    """Return the error to raise for one of the `FAULTS`. It tells damage from passing trouble."""
    if type(error) is sqlite3.DatabaseError or any(sign in str(error) for sign in _SIGNS_OF_DAMAGE):
        return DamagedError(f"{path} is damaged, or is no history: {error}")
    return InputError(f"cannot use the history {path}: {error}")


def open_for_reading(path: Path) -> sqlite3.Connection | None:
    """Open a history without changing it. Return None if it is missing or holds nothing yet.

    All that is read through the connection is of one moment. Raise `InputError` for a file that
    cannot be read, or that is not a history of a version that we know.
    """
    try:
        if not path.exists():
            return None
        if not path.is_file():
            raise InputError(f"the history {path} is not a regular file")
        try:
            return _checked(path, "mode=ro")
        except sqlite3.OperationalError:
            if Path(f"{path.resolve()}-wal").exists():
                raise
            return _checked(path, "immutable=1")  # In a read-only folder, nobody can be writing.
    except FAULTS as error:
        raise error_for(path, error) from None
    except OSError as error:
        raise InputError(f"cannot read the history {path}: {error.strerror}") from None


def _checked(path: Path, options: str) -> sqlite3.Connection | None:
    address = f"{path.resolve().as_uri()}?{options}"
    database = sqlite3.connect(address, _BUSY_S, isolation_level=None, uri=True)
    try:
        database.execute("BEGIN")
        if _has_tables(path, database):
            return database
    except BaseException:
        database.close()
        raise
    database.close()
    return None


def _has_tables(path: Path, database: sqlite3.Connection) -> bool:
    """Return False for an empty database. Raise `InputError` for any but a history that we know."""
    if not database.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
        return False
    if database.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise InputError(f"{path} is another program's database, and not a history")
    if (version := database.execute("PRAGMA user_version").fetchone()[0]) > VERSION:
        raise InputError(
            f"the history {path} is of version {version}, and this aoi_planner knows only up to "
            f"{VERSION}: upgrade it, or name another file"
        )
    for kind, table in {**TABLES, AgeRow: "ages"}.items():
        if kind._fields != tuple(row[1] for row in database.execute(f"PRAGMA table_info({table})")):
            raise DamagedError(
                f"the history {path} is damaged: its table {table} is not as written"
            )
    return True


def read_memory(path: Path) -> Memory | None:
    """Return what the last planner has left in the history, or raise `InputError`."""
    if (database := open_for_reading(path)) is None:
        return None
    with closing(database):
        try:
            patrol = database.execute("SELECT memory FROM patrol").fetchone()
            devices = database.execute("SELECT memory FROM ages WHERE NOT is_removed").fetchall()
            devices += database.execute(
                "SELECT memory FROM ages WHERE is_removed ORDER BY since_s DESC LIMIT ?",
                [MOST_REMOVED],
            )
        except FAULTS as error:
            raise error_for(path, error) from None
    return Memory(patrol[0], [text for (text,) in devices]) if patrol else None


def set_aside(path: Path) -> Path:
    """Rename a damaged history together with its log, and return the new path."""
    try:
        target = path.resolve()
        aside = unused_path_beside(target)
        for ending in ("-wal", "-shm"):
            with suppress(FileNotFoundError):
                Path(f"{target}{ending}").rename(f"{aside}{ending}")
        return target.rename(aside)
    except OSError as error:
        raise InputError(f"cannot set the damaged history {path} aside: {error.strerror}") from None


class HistoryFile:
    """Holds a history that is open for writing. Its methods raise the `FAULTS`."""

    def __init__(self, path: Path) -> None:
        """Create the file if it is missing. Raise `InputError` if it must not be written to."""
        make_folder(path.parent)
        if checked := open_for_reading(path):
            checked.close()
        self.is_new = checked is None
        self._database = database = sqlite3.connect(path, _BUSY_S)
        try:
            database.execute("PRAGMA journal_mode = WAL")
            database.execute("PRAGMA synchronous = FULL")
            database.execute(f"PRAGMA journal_size_limit = {_WAL_BYTES}")
            if self.is_new:
                database.executescript(
                    f"BEGIN; PRAGMA application_id = {_APPLICATION_ID}; "
                    f"PRAGMA user_version = {VERSION}; "
                    f"{Path(__file__).with_name('schema.sql').read_text('utf-8')} COMMIT;"
                )
        except BaseException:
            database.close()
            raise

    def write(self, entry: Entry) -> None:
        """Write the entry in one transaction."""
        by_table: defaultdict[str, list[Row]] = defaultdict(list)
        for row in entry.rows:
            by_table[TABLES[type(row)]].append(row)
        with self._database as database:
            for table, rows in by_table.items():
                self._insert(table, rows)
            self._insert("ages", list(entry.ages.values()))
            database.execute(
                "INSERT INTO patrol VALUES (1, :began_s, :time_s, :memory) ON CONFLICT (id) DO "
                "UPDATE SET began_s = min(began_s, :time_s), time_s = :time_s, memory = :memory",
                {"began_s": entry.began_s, "time_s": entry.time_s, "memory": entry.memory},
            )

    def trim(self, most_bytes: float) -> bool:
        """Delete some of the oldest rows if the history is too large. Return whether it did."""
        pages, free, page_bytes = (
            self._value(f"PRAGMA {name}") for name in ("page_count", "freelist_count", "page_size")
        )
        if (pages - free) * page_bytes <= most_bytes or (until_s := self._oldest_part_s()) is None:
            return False
        with self._database as database:
            for table in TABLES.values():
                old = "time_s < :until_s"
                if key := _KEYS.get(table):
                    last = f"SELECT max(rowid) FROM {table} WHERE {old} GROUP BY {key}"
                    old += f" AND rowid NOT IN ({last})"
                database.execute(f"DELETE FROM {table} WHERE {old}", {"until_s": until_s})
            gone = "SELECT device FROM devices WHERE change = 'removed' AND time_s < :until_s "
            gone += "EXCEPT SELECT device FROM devices WHERE time_s >= :until_s"
            for table in ("ages", "devices"):
                database.execute(
                    f"DELETE FROM {table} WHERE device IN ({gone})", {"until_s": until_s}
                )
            database.execute("UPDATE patrol SET began_s = ?", [until_s])
        return True

    def close(self) -> None:
        """Close the file, which moves what its log holds into it."""
        with suppress(sqlite3.Error):
            # SQLite would not do that by itself for a file that someone has moved.
            self._database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        with suppress(sqlite3.Error):
            self._database.close()

    def _oldest_part_s(self) -> float | None:
        """Return the time until which the next step of trimming deletes, or None if it cannot."""
        began_s, ended_s = self._database.execute("SELECT began_s, time_s FROM patrol").fetchone()
        query = "SELECT time_s FROM {} WHERE time_s > ? ORDER BY time_s LIMIT 1 OFFSET ?"
        times_s = [
            time_s
            for table in TABLES.values()
            for (time_s,) in self._database.execute(query.format(table), [began_s, _TRIMMED_ROWS])
        ]
        until_s = min([*times_s, began_s + (ended_s - began_s) / 10])
        return float(until_s) if until_s > began_s + 1 else None

    def _value(self, query: str) -> int:
        return int(self._database.execute(query).fetchone()[0])

    def _insert(self, table: str, rows: Sequence[tuple[object, ...]]) -> None:
        if rows:
            marks = ", ".join("?" * len(rows[0]))
            self._database.executemany(f"REPLACE INTO {table} VALUES ({marks})", _storable(rows))


def _storable(rows: Iterable[tuple[object, ...]]) -> Iterable[list[object]]:
    """Yield the rows with each character replaced that SQLite or a report could not hold."""
    for row in rows:
        yield [printable(value) if isinstance(value, str) else value for value in row]

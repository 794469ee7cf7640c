"""Writes the history in a thread of its own, so that no disk can delay the planner.

No fault of the file stops the patrol. Entries wait in memory while they cannot be written, and the
bridges keep their events until they are. A damaged file is renamed, and a new one is begun.
"""

import logging
import threading
from pathlib import Path

from aoi_planner.core.errors import InputError
from aoi_planner.formats.file_lock import FileLock
from aoi_planner.history.history_file import (
    FAULTS,
    DamagedError,
    HistoryFile,
    error_for,
    read_memory,
    set_aside,
)
from aoi_planner.history.rows import Entry, Memory, NoteRow

_log = logging.getLogger(__name__)
_AGAIN_S = 2.0  # After a failure, the next try waits this long.
_CLOSING_S = 10.0
_MOST_WAITING_ROWS = 200_000


class HistoryWriter:
    """Reads what the last planner has left, and then takes entries from any thread."""

    def __init__(self, path: Path, limit_mb: float, lock_wait_s: float = 2.0) -> None:
        self.path = path
        self.memory: Memory | None = None
        self.fault = ""
        """Why the history is not being written."""
        self.set_aside = ""
        """Where a damaged file has been put, if one has."""
        self.stored: dict[str, int] = {}
        """For each run of a bridge, the number of its last event that is safe on the disk."""
        self.needs_restating = False
        """Whether the file lacks what came before. The owner resets it, and writes that again."""
        self._most_bytes = limit_mb * 1e6
        self._file: HistoryFile | None = None
        self._identity: tuple[int, int] | None = None
        self._waiting: Entry | None = None
        self._change = threading.Condition()
        self._closing = threading.Event()
        self._lock = FileLock(path, lock_wait_s)
        try:
            self.memory = read_memory(path)
        except DamagedError:
            pass  # The thread finds that too, and sets the file aside.
        except InputError as error:
            self.fault = str(error)
        self._thread = threading.Thread(target=self._work, name="history", daemon=True)
        self._thread.start()

    def submit(self, entry: Entry) -> None:
        """Queue an entry. This never waits for the disk."""
        with self._change:
            self._waiting = self._joined(self._waiting, entry)
            self._change.notify()

    def close(self) -> None:
        """Write what is waiting, and leave the file to the next planner."""
        self._closing.set()
        with self._change:
            self._change.notify()
        self._thread.join(_CLOSING_S)
        self._lock.close()

    def _joined(self, older: Entry | None, newer: Entry) -> Entry:
        """Return one entry for both. If too many rows are waiting, the older half is given up."""
        if older is None:
            return newer
        rows = older.rows
        rows += newer.rows
        if len(rows) > _MOST_WAITING_ROWS:
            lost = len(rows) // 2
            text = f"{lost} rows were given up while the history could not be written"
            rows[:lost] = [NoteRow(newer.time_s, "events lost", text)]
            self.needs_restating = True
        return newer._replace(rows=rows, ages=older.ages | newer.ages)

    def _work(self) -> None:
        is_last = False
        while not is_last:
            with self._change:
                self._change.wait_for(lambda: self._waiting or self._closing.is_set())
                entry, self._waiting, is_last = self._waiting, None, self._closing.is_set()
            if entry and not self._write(entry):
                with self._change:
                    self._waiting = self._joined(entry, self._waiting) if self._waiting else entry
                self._closing.wait(_AGAIN_S)
        self._close_the_file()

    def _write(self, entry: Entry) -> bool:
        """Write the entry, and return whether that has succeeded."""
        is_written = False
        try:
            try:
                file = self._open_file()
                file.write(entry)
                self.stored, self.fault, is_written = entry.heard, "", True
                while not (self._waiting or self._closing.is_set()) and file.trim(self._most_bytes):
                    pass
            except FAULTS as error:
                raise error_for(self.path, error) from None
        except DamagedError as error:
            self._set_aside(error)
        except InputError as error:
            self.fault = str(error)
        except Exception as error:
            if not self.fault:
                _log.exception("writing the history failed")
            self.fault = f"cannot write the history {self.path}: {error!r}"
        return is_written

    def _open_file(self) -> HistoryFile:
        """Return the open file. One that someone has deleted or moved away is begun anew."""
        if self._lock.is_taken:
            raise InputError(
                f"another planner had the history {self.path} first, so this one writes none: "
                "stop this one, or restart it alone"
            )
        if self._file and self._identity != _identity_of(self.path):
            self._close_the_file()
        if self._file is None:
            had_a_file = self._identity is not None
            self._file, self._identity = HistoryFile(self.path), _identity_of(self.path)
            self.needs_restating |= self._file.is_new and (had_a_file or self.memory is not None)
        return self._file

    def _set_aside(self, damage: DamagedError) -> None:
        self._close_the_file()
        try:
            self.set_aside = f"{damage}; it is set aside as {set_aside(self.path)}"
        except InputError as error:
            self.fault = f"{damage}; {error}"

    def _close_the_file(self) -> None:
        if self._file:
            self._file.close()
            self._file = None


def _identity_of(path: Path) -> tuple[int, int] | None:
    try:
        about = path.stat()
    except OSError:
        return None
    return about.st_dev, about.st_ino

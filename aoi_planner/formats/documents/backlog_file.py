"""Keeps the events that no planner has stored yet, so that they outlive a restart of the bridge.

The file has one JSON object to a line. New events are appended, and the file is written anew when
old ones have left the outbox. A line that a kill has cut short is skipped. While a planner keeps
up, nothing waits for long enough to be written, and there is no file.
"""

import json
import os
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from aoi_planner.core.errors import InputError
from aoi_planner.flight.events.outbox import Numbered, Outbox
from aoi_planner.formats.files import make_folder, remove_drafts, write_atomically
from aoi_planner.model.vehicle_events import Event, Held, event_entry, event_of

_Part = tuple[Held, list[Event]]


class BacklogFile:
    """Reads the file once, and then writes it in a thread of its own."""

    def __init__(self, path: Path) -> None:
        self.fault = ""
        """Why the latest write has failed, if it has."""
        self._path = path
        self._thread = ThreadPoolExecutor(1, "backlog")
        self._writing: Future[None] | None = None
        self._saved: list[Held] | None = None
        """What the file holds. It is None if that is not known."""
        self._waiting: list[Held] = []
        """What the outbox held at the last call of `save`."""
        remove_drafts(path)

    def read(self) -> Iterator[Numbered]:
        """Yield the events that an earlier bridge has left."""
        with suppress(OSError), self._path.open("rb") as stream:
            for line in stream:
                with suppress(KeyError, TypeError, ValueError):
                    entry = json.loads(line)
                    if event := event_of(entry):
                        yield Numbered(str(entry["run"]), int(entry["number"]), event)

    def save(self, outbox: Outbox) -> None:
        """Begin to write the outbox, if an event has waited in it since the last call."""
        held = [run for run in outbox.held if run.has_events]
        has_waited = any(
            now.run == then.run and now.first <= then.last for now in held for then in self._waiting
        )
        self._waiting = held
        is_busy = self._writing and not self._writing.done()
        if not is_busy and (has_waited or (self._saved != [] and not held)):
            self._begin_writing(outbox, held)

    def close(self, outbox: Outbox) -> None:
        """Write all that the outbox holds, and wait for that."""
        if self._writing:
            self._writing.result()
        self._begin_writing(outbox, [run for run in outbox.held if run.has_events])
        self._thread.shutdown()

    def _begin_writing(self, outbox: Outbox, held: list[Held]) -> None:
        saved, new = self._saved, held
        if held == saved:
            return
        # Only the last run grows, so the file can be appended to if all else is as it was.
        is_appended = False
        if saved and len(saved) == len(held) and saved[:-1] == held[:-1]:
            if is_appended := (saved[-1].run, saved[-1].first) == (held[-1].run, held[-1].first):
                new = [held[-1]._replace(first=saved[-1].last + 1)]
        parts = [(run, outbox.events_of(run)) for run in new]
        self._writing = self._thread.submit(self._write, parts, is_appended, held)

    def _write(self, parts: list[_Part], is_appended: bool, held: list[Held]) -> None:
        lines = "".join(
            json.dumps({"run": run.run, "number": number, **event_entry(event)}) + "\n"
            for run, events in parts
            for number, event in enumerate(events, run.first)
        )
        try:
            if is_appended:
                with self._path.open("ab") as stream:
                    stream.write(lines.encode())
                    stream.flush()
                    os.fsync(stream.fileno())
            elif lines:
                make_folder(self._path.parent)
                write_atomically(self._path, lines)
            else:
                self._path.unlink(missing_ok=True)
            self._saved, self.fault = held, ""
        except InputError as error:
            self._saved, self.fault = None, str(error)
        except OSError as error:
            self._saved, self.fault = None, f"cannot write {self._path}: {error.strerror}"

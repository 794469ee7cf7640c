"""Loads the planner's state file at start-up, and saves it when the state has changed.

Only one planner may write a state file, or a second one that is started by mistake would replace
what the first has to remember. The first takes a lock. A planner without the lock reads the file,
but never writes or renames it.
"""

import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position
from aoi_planner.formats.documents.state_file import load_state, read_state, save_state
from aoi_planner.formats.file_lock import FileLock
from aoi_planner.formats.files import remove_drafts
from aoi_planner.planning.replanning.registry import PlannerState

_SAVE_AGAIN_S = 1.0  # After a failed save, the next try waits this long.
_LOCK_WAIT_S = 2.0  # In a restart, the old planner may need this long to end.


class StateStore:
    """Reads and writes the state file at `path`. With None as the path, it keeps nothing.

    `known` is the state that was found, and `set_aside` says why an unusable file was renamed, if
    one was. Whoever changes the state has to set `unsaved`.
    """

    def __init__(self, path: Path | None, server: Position, wait_s: float = _LOCK_WAIT_S) -> None:
        self.path = path
        self.known: PlannerState | None = None
        self.set_aside: str | None = None
        self.unsaved = True
        self.save_fault: str | None = None
        self._not_before_s = 0.0
        self._lock = FileLock(path, wait_s) if path else None
        self._is_in_use = self._lock is not None and self._lock.is_taken
        if path and self._is_in_use:
            with suppress(InputError):
                self.known = read_state(path, server)
        elif path:
            remove_drafts(path)
            self.known, self.set_aside = load_state(path, server)

    def save(self, state: Callable[[], PlannerState]) -> None:
        """Write the state file if there are unsaved changes.

        A failure does not stop the patrol. It is kept in `save_fault`, and a later call tries
        again.
        """
        if self.path is None or not self.unsaved or time.monotonic() < self._not_before_s:
            return
        if self._is_in_use:
            self.save_fault = (
                f"another planner had the state file {self.path} first, so this one saves nothing: "
                "stop this one, or restart it alone"
            )
            return
        try:
            save_state(self.path, state())
            self.unsaved, self.save_fault = False, None
        except InputError as error:
            self.save_fault = str(error)
            self._not_before_s = time.monotonic() + _SAVE_AGAIN_S

    def close(self) -> None:
        """Leave the state file to the next planner."""
        if self._lock:
            self._lock.close()

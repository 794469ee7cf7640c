"""Keeps a second planner, started by mistake, from writing to the first one's files.

The lock is on a file of its own, `.<name>.lock`, because the guarded file may be replaced by a new
one. The system frees it when its process ends.
"""

import fcntl
import time
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

_AGAIN_S = 0.05


class FileLock:
    """Takes the lock for a path, and waits up to `wait_s` for an owner that is ending."""

    def __init__(self, path: Path, wait_s: float) -> None:
        self.is_taken = False
        """Whether another process has the lock. Where no lock can be made, none has it."""
        self._stream: BinaryIO | None = None
        target, deadline_s = lock_path(path), time.monotonic() + wait_s
        with suppress(OSError):
            target.parent.mkdir(parents=True, exist_ok=True)
            self._stream = target.open("ab")
            while not _try_to_lock(self._stream):
                if time.monotonic() >= deadline_s:
                    self.is_taken = True
                    return
                time.sleep(_AGAIN_S)

    def close(self) -> None:
        """Leave the lock to the next process."""
        if self._stream:
            self._stream.close()


def lock_path(path: Path) -> Path:
    """Return the file that holds the lock for this path."""
    target = path.resolve()
    return target.parent / f".{target.name}.lock"


def _try_to_lock(stream: BinaryIO) -> bool:
    try:
        fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True

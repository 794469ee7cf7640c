"""Writes a telemetry log as ground stations do: each frame after its time in microseconds.

When the log reaches its size limit, `flight.tlog` becomes `flight.1.tlog`, that one becomes
`flight.2.tlog`, and so on. The oldest is replaced, so a season's logs do not fill the disk.
"""

import struct
import time
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

from aoi_planner.core.errors import InputError

OLDER_FILES = 4


class Tlog:
    """Appends frames to a file, so that a restart loses nothing.

    An error in writing, such as a full disk, ends only the log. `fault` then says why.
    """

    def __init__(self, name: str, limit_mb: float = 0.0) -> None:
        """With a limit of 0, or with a pipe or a device as the file, the log is never rotated."""
        self.fault = ""
        self._name, self._path = name, Path(name).expanduser()
        try:
            self._stream = self._path.open("ab", buffering=0)
            self._limit_bytes = limit_mb * 1e6 if self._path.is_file() else 0.0
        except OSError as error:
            raise InputError(f"cannot write the tlog {name}: {error.strerror}") from None

    def record(self, *frames: bytes) -> None:
        if self.fault or not frames:
            return
        stamp = struct.pack(">Q", time.time_ns() // 1000)
        try:
            self._stream.write(b"".join(stamp + frame for frame in frames))
            if self._limit_bytes and self._stream.tell() >= self._limit_bytes:
                self._rotate()
        except OSError as error:
            self.fault = f"the tlog {self._name} has ended: {error.strerror}"

    def close(self) -> None:
        with suppress(OSError):
            self._stream.close()

    def _rotate(self) -> None:
        path = self._path.resolve()
        older = [path.with_stem(f"{path.stem}.{number + 1}") for number in range(OLDER_FILES)]
        for newer, oldest in reversed(list(pairwise([path, *older]))):
            with suppress(FileNotFoundError):
                newer.replace(oldest)
        self._stream.close()
        self._stream = path.open("ab", buffering=0)

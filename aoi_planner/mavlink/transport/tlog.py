"""Writes a telemetry log as ground stations do: each frame after its time in microseconds."""

import struct
import time
from contextlib import suppress
from pathlib import Path

from aoi_planner.core.errors import InputError


class Tlog:
    """Appends frames to a file, so that a restart loses nothing.

    An error in writing, such as a full disk, ends only the log. `fault` then says why.
    """

    def __init__(self, name: str) -> None:
        self.fault = ""
        self._name = name
        try:
            self._stream = Path(name).expanduser().open("ab", buffering=0)
        except OSError as error:
            raise InputError(f"cannot write the tlog {name}: {error.strerror}") from None

    def record(self, *frames: bytes) -> None:
        if self.fault or not frames:
            return
        stamp = struct.pack(">Q", time.time_ns() // 1000)
        try:
            self._stream.write(b"".join(stamp + frame for frame in frames))
        except OSError as error:
            self.fault = f"the tlog {self._name} has ended: {error.strerror}"

    def close(self) -> None:
        with suppress(OSError):
            self._stream.close()

"""Sends and receives messages through one port, which is opened again whenever it fails.

A port that fails raises no error, because a cable or a radio may come back. `fault` says why it is
down, and what is sent meanwhile is lost, as it would be on a radio.
"""

import math
import select
import time

from aoi_planner.mavlink.address import Address
from aoi_planner.mavlink.dialect import Message
from aoi_planner.mavlink.transport.codec import Codec
from aoi_planner.mavlink.transport.ports import Port, SilenceError, opener
from aoi_planner.mavlink.transport.signing import read_key
from aoi_planner.mavlink.transport.tlog import Tlog

_REOPEN_S = 1.0  # The wait before a port that has failed is opened again.
_MAX_READS = 200  # The most reads in one call, so that a flood cannot delay the owner's timers.


class Link:
    """Joins a port, a codec and an optional telemetry log. Only one thread may use it."""

    def __init__(
        self,
        url: str,
        own: Address,
        key_file: str = "",
        tlog_file: str = "",
        silence_s: float = math.inf,
        tlog_limit_mb: float = 0.0,
    ) -> None:
        """A TCP connection that brings nothing for `silence_s` is dialled again."""
        self.url = url
        self.fault: str | None = None
        """Why the port is not open, or None if it is."""
        self._open_port = opener(url, silence_s)
        self.codec = Codec(own, read_key(key_file))
        self.tlog = Tlog(tlog_file, tlog_limit_mb) if tlog_file else None
        self._port: Port | None = None
        self._reopen_s = 0.0
        self._reopen()

    def receive(self, timeout_s: float) -> list[Message]:
        """Return the messages that have arrived, after waiting up to `timeout_s` for any data."""
        self._reopen()
        if self._port is None:
            time.sleep(timeout_s)
            return []
        messages: list[Message] = []
        try:
            select.select([self._port], [], [], timeout_s)
            for _ in range(_MAX_READS):
                if not (data := self._port.read()):
                    break
                messages += self.codec.decode(data)
        except SilenceError:
            # The relay may only be waiting for its vehicle, so this is no fault of the port.
            self._close_port()
            self._reopen()
        except OSError as error:
            self._fail(error)
        if self.tlog:
            self.tlog.record(*(bytes(message.get_msgbuf()) for message in messages))
        return messages

    def send(self, message: Message) -> None:
        """Send the message, or drop it if the port is down."""
        if self._port is not None:
            frame = self.codec.encode(message)
            if self.tlog:
                self.tlog.record(frame)
            try:
                self._port.write(frame)
            except OSError as error:
                self._fail(error)

    def close(self) -> None:
        self._close_port()
        if self.tlog:
            self.tlog.close()

    def _close_port(self) -> None:
        if self._port is not None:
            self._port.close()
            self._port = None

    def _reopen(self) -> None:
        if self._port is None and time.monotonic() >= self._reopen_s:
            try:
                self._port = self._open_port()
                self.fault = None
            except OSError as error:
                self._fail(error)

    def _fail(self, error: OSError) -> None:
        self._close_port()
        self.fault = f"{self.url}: {error.strerror or error}"
        self._reopen_s = time.monotonic() + _REOPEN_S

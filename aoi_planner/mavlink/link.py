"""The link: messages in and out of one port, which is reopened when it fails."""

import select
import time

from aoi_planner.mavlink.address import Address
from aoi_planner.mavlink.codec import Codec
from aoi_planner.mavlink.ports import Port, opener
from aoi_planner.mavlink.signing import read_key
from aoi_planner.mavlink.tlog import Tlog
from aoi_planner.mavlink.wire import Message

_REOPEN_S = 1.0
_MAX_READS = 200  # So that a flood cannot keep the owner from its timers.


class Link:
    """One thread owns a link. What is sent while the port is down is lost, as on a radio."""

    def __init__(self, url: str, own: Address, key_file: str = "", tlog_file: str = "") -> None:
        self.url = url
        self.fault: str | None = None
        """Why the port is not open."""
        self._open_port = opener(url)
        self.codec = Codec(own, read_key(key_file))
        self.tlog = Tlog(tlog_file) if tlog_file else None
        self._port: Port | None = None
        self._reopen_s = 0.0
        self._reopen()

    def receive(self, timeout_s: float) -> list[Message]:
        """All that has arrived, after waiting up to `timeout_s` for anything."""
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
        except OSError as error:
            self._fail(error)
        if self.tlog:
            self.tlog.record(*(bytes(message.get_msgbuf()) for message in messages))
        return messages

    def send(self, message: Message) -> None:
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

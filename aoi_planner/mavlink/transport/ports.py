"""Opens the socket or the serial port that a connection string names. None blocks for long."""

import itertools
import math
import random
import re
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Protocol

import serial

from aoi_planner.core.errors import InputError
from aoi_planner.mavlink.settings import CONNECTION_FORMS

_READ_BYTES = 65_536
_MAX_PEERS = 8  # The most addresses that a listening UDP port sends to.
# Port numbers above Linux's usual range for automatic ones. They are in random order, so that two
# processes are unlikely to try the same.
_QUIET_PORTS = itertools.cycle(random.SystemRandom().sample(range(61_000, 65_536), 4000))


class SilenceError(OSError):
    """A connection has carried nothing for so long that its other end may be gone."""


class Port(Protocol):
    """Carries bytes. `read` does not wait, and returns no bytes if none have arrived.

    `read` and `write` raise `OSError` when the port has to be opened again.
    """

    def fileno(self) -> int: ...
    def read(self) -> bytes: ...
    def write(self, frame: bytes) -> None: ...
    def close(self) -> None: ...


def opener(url: str, silence_s: float = math.inf) -> Callable[[], Port]:
    """Return a function that opens this connection, or raise `InputError` for a malformed one.

    A TCP port fails once it has been silent for `silence_s`, because a relay that loses power or
    its network never closes the connection. The other ports have no connection that could go stale.
    """
    if found := re.fullmatch(r"(udpin|udpout|tcp):(?://)?([A-Za-z0-9_.-]+):([0-9]{1,5})", url):
        address = (found[2], int(found[3]))
        if 0 < address[1] < 65_536 and all(0 < len(part) < 64 for part in found[2].split(".")):
            if found[1] == "tcp":
                return partial(_TcpPort, address, silence_s)
            return partial(_UdpPort, address, listen=found[1] == "udpin")
    if found := re.fullmatch(r"serial:(?://)?(/.+):([1-9][0-9]{2,7})", url):
        return partial(_SerialPort, found[1], int(found[2]))
    raise InputError(f"connection {url!r} is not one of {CONNECTION_FORMS}")


def free_udp_port() -> int:
    """Return a free port that neither the system nor DDS will take before the caller binds it."""
    for port in itertools.islice(_QUIET_PORTS, 1000):
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe, suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port
    raise InputError("there is no free UDP port on 127.0.0.1")


class _SocketPort:
    def __init__(self, opened: socket.socket) -> None:
        self._socket = opened

    def fileno(self) -> int:
        return self._socket.fileno()

    def close(self) -> None:
        self._socket.close()


class _UdpPort(_SocketPort):
    """Sends to one address, or if it listens, to the latest few addresses that it has heard."""

    def __init__(self, address: tuple[str, int], listen: bool) -> None:
        address = (socket.gethostbyname(address[0]), address[1])
        super().__init__(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        self._listen = listen
        self._peers = [] if listen else [address]
        try:
            if listen:  # No SO_REUSEADDR: it would hide a second program on the same port.
                self._socket.bind(address)
            elif address[0].startswith("127."):
                self._socket.bind(("127.0.0.1", 0))
        except OSError:
            self.close()
            raise

    def read(self) -> bytes:
        try:
            data, sender = self._socket.recvfrom(_READ_BYTES, socket.MSG_DONTWAIT)
        except BlockingIOError:
            return b""
        if self._listen and sender not in self._peers:
            self._peers = [sender, *self._peers][:_MAX_PEERS]
        return data

    def write(self, frame: bytes) -> None:
        for peer in self._peers:
            self._socket.sendto(frame, peer)


class _TcpPort(_SocketPort):
    def __init__(self, address: tuple[str, int], silence_s: float) -> None:
        super().__init__(socket.create_connection(address, timeout=1.0))
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.setblocking(False)
        self._silence_s = silence_s
        self._heard_s = time.monotonic()

    def read(self) -> bytes:
        try:
            data = self._socket.recv(_READ_BYTES)
        except BlockingIOError:
            if time.monotonic() - self._heard_s > self._silence_s:
                raise SilenceError(f"silent for {self._silence_s:g} s") from None
            return b""
        if not data:
            raise ConnectionResetError("closed by the other end")
        self._heard_s = time.monotonic()
        return data

    def write(self, frame: bytes) -> None:
        self._socket.sendall(frame)


class _SerialPort:
    def __init__(self, device: str, baud: int) -> None:
        try:
            self._serial = serial.Serial(device, baud, timeout=0, write_timeout=1, exclusive=True)
        except ValueError as error:
            raise OSError(str(error)) from None

    def fileno(self) -> int:
        return int(self._serial.fileno())

    def read(self) -> bytes:
        return bytes(self._serial.read(_READ_BYTES))

    def write(self, frame: bytes) -> None:
        self._serial.write(frame)

    def close(self) -> None:
        self._serial.close()

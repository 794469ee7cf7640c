"""Limits what browsers can take of the live view: connections, bytes, time and requests.

Each connection carries one request, and is cut when its time is up, however far it has come. So a
browser that stalls holds one reply for a few seconds, and nothing queues up behind it.
"""

import asyncio
from collections.abc import Callable, Hashable
from typing import Any

MOST_CONNECTIONS = 64
MOST_REQUEST_BYTES = 16_384
CONNECTION_S = 15.0
_MOST_SENDERS = 1000


class RateLimit:
    """Allows each sender a steady rate of requests, and twice a second's worth in a burst."""

    def __init__(self, per_second: float) -> None:
        self._per_second = per_second
        self._left: dict[Hashable, tuple[float, float]] = {}

    def allows(self, sender: Hashable, now_s: float) -> bool:
        """Count a request, and return whether it is within the limit."""
        burst = 2 * self._per_second
        left, since_s = self._left.pop(sender, (burst, now_s))
        left = min(burst, left + (now_s - since_s) * self._per_second)
        self._left[sender] = (left - 1 if left >= 1 else left), now_s
        if len(self._left) > _MOST_SENDERS:
            del self._left[next(iter(self._left))]
        return left >= 1


class Connections:
    """Makes a limited protocol for each new connection, around the web server's own."""

    def __init__(self, make_inner: Callable[[], Any]) -> None:
        self._make_inner = make_inner
        self._open: list[asyncio.Transport] = []

    def __call__(self) -> asyncio.Protocol:
        return _Limited(self._make_inner(), self._open)

    def cut_all(self) -> None:
        for transport in list(self._open):
            transport.abort()


class _Limited(asyncio.Protocol):
    """Passes everything on, until the connection has taken too much."""

    def __init__(self, inner: Any, all_open: list[asyncio.Transport]) -> None:
        self._inner, self._all_open = inner, all_open
        self._bytes = 0

    def connection_made(self, transport: Any) -> None:
        # The oldest one gives way, so that idle connections cannot lock the operator out.
        if len(self._all_open) >= MOST_CONNECTIONS:
            self._all_open.pop(0).abort()
        self._all_open.append(transport)
        self._transport = transport
        self._deadline = asyncio.get_running_loop().call_later(CONNECTION_S, transport.abort)
        self._inner.connection_made(transport)

    def data_received(self, data: bytes) -> None:
        room, self._bytes = MOST_REQUEST_BYTES - self._bytes, self._bytes + len(data)
        if room > 0:  # The rest is dropped, and the web server can still refuse what it has seen.
            self._inner.data_received(data[:room])
        elif self._bytes > 100 * MOST_REQUEST_BYTES:
            self._transport.abort()

    def connection_lost(self, error: Exception | None) -> None:
        self._deadline.cancel()
        if self._transport in self._all_open:
            self._all_open.remove(self._transport)
        self._inner.connection_lost(error)

    def pause_writing(self) -> None:
        self._inner.pause_writing()

    def resume_writing(self) -> None:
        self._inner.resume_writing()

"""Simulates the devices and the server that a payload moves data between, on loopback sockets.

Each device makes a packet at a steady rate, and keeps it until the payload has confirmed its
receipt. The server notes when each packet was made and when it arrived. The time is the vehicle's,
so it comes with each request. A request and its reply are each one line of JSON over TCP.
"""

import json
import socket
import socketserver
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

_TIMEOUT_S = 5.0


class Packet(NamedTuple):
    """Holds one reading of a device."""

    device: str
    made_s: float
    reading: str


class _Listener:
    """Answers requests on a port of its own, in a thread."""

    def __init__(self, answer: Callable[..., Any]) -> None:
        class Handler(socketserver.StreamRequestHandler):
            timeout = _TIMEOUT_S

            def handle(self) -> None:
                reply = answer(*json.loads(self.rfile.readline()))
                self.wfile.write(json.dumps(reply).encode() + b"\n")

        self._server = socketserver.TCPServer(("127.0.0.1", 0), Handler)
        threading.Thread(target=self._server.serve_forever, daemon=True).start()

    def ask(self, *request: Any) -> Any:
        """Send a request over the socket, as a payload would, and return the reply."""
        with socket.create_connection(self._server.socket.getsockname(), _TIMEOUT_S) as connection:
            connection.sendall(json.dumps(request).encode() + b"\n")
            with connection.makefile("rb") as stream:
                return json.loads(stream.readline())

    def close(self) -> None:
        self._server.shutdown()
        self._server.server_close()


class Devices(_Listener):
    """Stands for all devices. Each begins to make packets when it is first asked."""

    def __init__(self, period_s: float) -> None:
        super().__init__(self._answer)
        self._period_s = period_s
        self._oldest_s: dict[str, float] = {}

    def collect(self, name: str, now_s: float) -> list[Packet]:
        """Fetch a device's packets, and then tell it that they have arrived."""
        packets = [Packet(*entry) for entry in self.ask(name, now_s, None)]
        if packets:
            self.ask(name, now_s, packets[-1].made_s)
        return packets

    def _answer(self, name: str, now_s: float, received_s: float | None) -> list[Packet]:
        if received_s is not None:
            self._oldest_s[name] = received_s + self._period_s
        oldest_s = self._oldest_s.setdefault(name, now_s)
        count = int((now_s - oldest_s) // self._period_s) + 1
        times_s = (oldest_s + k * self._period_s for k in range(count))
        return [Packet(name, made_s, f"{name} at {made_s:.1f}") for made_s in times_s]


class Server(_Listener):
    """Stands for the server, which passes what it receives and the time to `on_packets`."""

    def __init__(self, on_packets: Callable[[list[Packet], float], None]) -> None:
        super().__init__(self._answer)
        self._on_packets = on_packets

    def deliver(self, packets: list[Packet], now_s: float) -> bool:
        """Send the packets, and return whether the server has taken them all."""
        return bool(self.ask(packets, now_s) == len(packets))

    def _answer(self, entries: list[Any], now_s: float) -> int:
        self._on_packets([Packet(*entry) for entry in entries], now_s)
        return len(entries)

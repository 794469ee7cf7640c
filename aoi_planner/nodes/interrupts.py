"""Ctrl-C and SIGTERM, for nodes and commands alike."""

import signal
from collections.abc import Callable

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def on_first_interrupt(action: Callable[[], None]) -> None:
    """Later ones are ignored: under `ros2 launch`, one Ctrl-C reaches a process twice."""

    def handle(*_: object) -> None:
        ignore_interrupts()
        action()

    for number in _SIGNALS:
        signal.signal(number, handle)


def ignore_interrupts() -> None:
    for number in _SIGNALS:
        signal.signal(number, signal.SIG_IGN)

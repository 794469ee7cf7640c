"""Handles Ctrl-C and SIGTERM in the same way for nodes and commands."""

import signal
from collections.abc import Callable

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def on_first_interrupt(action: Callable[[], None]) -> None:
    """Call `action` on the first SIGINT or SIGTERM, and ignore all later ones.

    Under `ros2 launch`, one Ctrl-C reaches a process twice.
    """

    def handle(*_: object) -> None:
        ignore_interrupts()
        action()

    for number in _SIGNALS:
        signal.signal(number, handle)


def ignore_interrupts() -> None:
    """Ignore SIGINT and SIGTERM from now on."""
    for number in _SIGNALS:
        signal.signal(number, signal.SIG_IGN)

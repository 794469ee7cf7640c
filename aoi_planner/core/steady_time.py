"""Gives a clock that never steps, and that goes on while the computer is suspended."""

import time

_CLOCK = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)
_SUSPENDED_BEFORE_S = time.clock_gettime(_CLOCK) - time.monotonic()


def since_boot_s() -> float:
    """Return the time since the computer started, which is the same in every process."""
    return time.clock_gettime(_CLOCK)


def steady_s() -> float:
    """Return `time.monotonic()`, plus any time for which this process has been suspended."""
    return since_boot_s() - _SUSPENDED_BEFORE_S

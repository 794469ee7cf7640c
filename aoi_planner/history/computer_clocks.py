"""Reads the computer's clocks, and works out how much time has passed between two readings.

Within one boot, the steady clock tells that, whatever has happened to the time of day. Across a
reboot only the time of day can. A computer without a battery-backed clock, such as a Raspberry Pi,
starts with the time at which it was shut down. So the time of day is believed only if it was
synchronised both times, or if it comes both times from a hardware clock. One that has lost its
battery shows 1970 after a power cut, and so does not agree with the time of day.
"""

import ctypes
import time
import uuid
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

from aoi_planner.core.steady_time import since_boot_s

_HARDWARE_CLOCK = Path("/sys/class/rtc/rtc0/since_epoch")
_AGREEMENT_S = 30.0  # The time of day follows the hardware clock if it is this near to it.
_READ_AGAIN_S = 600  # A hardware clock is slow to read, so it is read only this often.
_TIME_ERROR = 5  # `adjtimex` returns this for a clock that is not synchronised.


class ClockReading(NamedTuple):
    """Holds what the computer's clocks show at one moment."""

    boot: str
    """An id that changes when the computer restarts."""
    steady_s: float
    """The time since then, which never steps."""
    utc_s: float
    is_synchronised: bool = False
    follows_a_hardware_clock: bool = False
    """Whether the time of day is that of a clock which runs on while the computer is off."""
    simulated_s: float | None = None
    """The time on ROS's `/clock`, if the node follows one."""


class Elapsed(NamedTuple):
    """Holds a length of time. One that is not known is the least that the true one can be."""

    time_s: float
    is_known: bool


def elapsed(then: ClockReading, now: ClockReading) -> Elapsed:
    """Return the time between two readings, between which the computer may have restarted."""
    if then.boot == now.boot:
        if now.steady_s < then.steady_s:  # A container may have a steady clock of its own.
            return Elapsed(0.0, False)
        if then.simulated_s and now.simulated_s and now.simulated_s >= then.simulated_s:
            return Elapsed(now.simulated_s - then.simulated_s, True)
        return Elapsed(now.steady_s - then.steady_s, True)
    off_s = now.utc_s - now.steady_s - then.utc_s
    if now.is_synchronised:
        is_known = then.is_synchronised
    else:
        has_kept_time = then.is_synchronised or then.follows_a_hardware_clock
        is_known = has_kept_time and now.follows_a_hardware_clock
    if is_known and off_s >= 0:
        return Elapsed(now.utc_s - then.utc_s, True)
    return Elapsed(now.steady_s, False)


def read_clocks(simulated_s: float | None = None) -> ClockReading:
    """Return the present reading. The steady clock goes on while the computer is suspended."""
    steady_s, utc_s = since_boot_s(), time.time()
    agrees = _agrees_with_the_hardware(
        steady_s // _READ_AGAIN_S, (utc_s - steady_s) // _AGREEMENT_S
    )
    return ClockReading(_boot_id(), steady_s, utc_s, _is_synchronised(), agrees, simulated_s)


@cache
def _boot_id() -> str:
    """Return the id of this boot. Where there is none, each process counts as a new boot."""
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text("ascii").strip()
    except OSError:
        return uuid.uuid4().hex


@lru_cache(maxsize=2)
def _agrees_with_the_hardware(*_occasion: float) -> bool:
    """Compare the time of day with the hardware clock, unless that was done on this occasion."""
    try:
        return abs(int(_HARDWARE_CLOCK.read_text("ascii")) - time.time()) < _AGREEMENT_S
    except (OSError, ValueError):
        return False


def _is_synchronised() -> bool:
    """Ask the kernel whether NTP or a GPS has set the clock. An empty request changes nothing."""
    adjtimex = getattr(_c_library(), "adjtimex", None)
    return bool(adjtimex and 0 <= adjtimex(ctypes.create_string_buffer(512)) < _TIME_ERROR)


@cache
def _c_library() -> ctypes.CDLL:
    return ctypes.CDLL(None)

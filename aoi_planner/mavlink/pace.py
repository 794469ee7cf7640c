"""Gives a clock for the link's timeouts that slows down with a slow simulation.

A simulated autopilot sends its heartbeats and times its transfers by its own clock. If that runs at
a tenth of real time, a heartbeat comes every ten seconds although the link is sound. So the pace of
the vehicle's clock is measured from its positions. While it is plainly slow, our clock keeps to it.
"""

from collections import deque
from itertools import pairwise

from aoi_planner.mavlink.dialect import Message

_SLOW = 0.5  # A real vehicle's clock never seems this slow, unless its link is choking.
_FAST = 1.5
_SLOWEST = 0.005
_MEASURED_S = 2.0  # The pace is measured over at least this much real time.
_FEWEST_POSITIONS = 4


class Pace:
    """Turns real time into the time by which the link is run."""

    def __init__(self) -> None:
        self.slowness = 1.0
        """The share of real time at which the vehicle's clock runs, if that is slow, or else 1."""
        self.may_be_fast = True
        """Whether the vehicle's clock runs faster than real time, or has yet to be measured."""
        self._times_s: deque[tuple[float, float]] = deque()  # Each is real, and since booting.
        self._real_s: float | None = None
        self._lost_s = 0.0

    def time_s(self, real_s: float) -> float:
        """Return the time of our clock. Real time must never go back."""
        if self._real_s is not None:
            self._lost_s += (real_s - self._real_s) * (1 - self.slowness)
        self._real_s = real_s
        return real_s - self._lost_s

    def receive(self, message: Message, real_s: float) -> None:
        """Take a message from our autopilot."""
        times_s = self._times_s
        if message.get_type() != "GLOBAL_POSITION_INT":
            return
        boot_s = message.time_boot_ms / 1e3
        if times_s and boot_s == times_s[-1][1]:
            return  # It is a copy, as from a second radio.
        if times_s and boot_s < times_s[-1][1]:
            times_s.clear()  # It has rebooted, or the link has mixed the messages up.
        times_s.append((real_s, boot_s))
        if len(times_s) < _FEWEST_POSITIONS or real_s - times_s[0][0] < _MEASURED_S:
            return
        # The longest gap is left out, because a link that stalls once is no slow simulation.
        *steps_s, _ = sorted((b[0] - a[0], b[1] - a[1]) for a, b in pairwise(times_s))
        spent_s, flown_s = map(sum, zip(*steps_s, strict=True))
        self.slowness = max(_SLOWEST, flown_s / spent_s) if flown_s < _SLOW * spent_s else 1.0
        self.may_be_fast = flown_s > _FAST * spent_s
        self._times_s = deque([times_s[-1]])

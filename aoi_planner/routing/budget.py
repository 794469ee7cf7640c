"""Tells a search when it has to stop.

A search works in short slices and asks its budget between them, because a compiled kernel cannot be
interrupted. A search with several stages gives each one a share of the time that is left, so time
that one stage does not use passes to the next.
"""

import itertools
import math
import time
from collections.abc import Iterator
from threading import Event

_CELL_S = 2.5e-9  # A rough time for the work on one cell of the matrix.


class Budget:
    """Holds a time limit and a cancel flag, which searches poll between short slices of work.

    Without a limit nothing depends on the clock, so a search repeats exactly.
    """

    def __init__(self, time_limit_s: float | None = None, cancel: Event | None = None) -> None:
        self.limited = time_limit_s is not None
        self._deadline_s = time.monotonic() + (math.inf if time_limit_s is None else time_limit_s)
        self._cancel = cancel

    def remaining_s(self) -> float:
        """Return the time left, which is 0 once cancelled and otherwise infinite if unlimited."""
        if self._cancel is not None and self._cancel.is_set():
            return 0.0
        return max(0.0, self._deadline_s - time.monotonic())

    @property
    def limit_s(self) -> float | None:
        """The time left as the limit for another search, which is None if there is no limit."""
        return self.remaining_s() if self.limited else None

    def spent(self) -> bool:
        """Return whether the time is over or the search has been cancelled."""
        return self.remaining_s() == 0.0

    def affords(self, cells: float) -> bool:
        """Return whether there is time for uninterruptible work on this many matrix cells."""
        return self.remaining_s() > _CELL_S * cells

    def share(self, fraction: float) -> "Budget":
        """Return a budget for one stage, with this fraction of the time that is left."""
        return Budget(fraction * self.remaining_s() if self.limited else None, self._cancel)

    def at_most(self, slices: float) -> Iterator[float]:
        """Yield the progress, from 0 to 1, before each slice until the slices or the time end."""
        whole_s = self.remaining_s()
        for done in itertools.count():
            left_s = self.remaining_s()
            if done >= slices or left_s == 0:
                return
            yield max(done / slices, 1 - left_s / whole_s if self.limited else 0.0)

    def until_limit_or(self, slices: float) -> Iterator[float]:
        """Yield the progress until the time limit or, without a limit, for this many slices."""
        return self.at_most(math.inf if self.limited else slices)

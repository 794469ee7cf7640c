"""When a search has to stop."""

import math
import time
from threading import Event


class Budget:
    """A time limit and a cancel flag, which searches poll between slices of work."""

    def __init__(self, time_limit_s: float | None = None, cancel: Event | None = None) -> None:
        self.limited = time_limit_s is not None
        self._deadline_s = time.monotonic() + (math.inf if time_limit_s is None else time_limit_s)
        self._cancel = cancel

    def remaining_s(self) -> float:
        if self._cancel is not None and self._cancel.is_set():
            return 0.0
        return max(0.0, self._deadline_s - time.monotonic())

    def spent(self) -> bool:
        return self.remaining_s() == 0.0

    def share(self, fraction: float) -> "Budget":
        """A budget for one stage, with a fraction of the time that is left."""
        return Budget(fraction * self.remaining_s() if self.limited else None, self._cancel)

"""Decides when to plan again after the devices have changed.

A replan waits until the changes have paused for `debounce_s`, so that a burst of them costs only
one. It waits no longer than `max_replan_delay_s`, so that steady changes cannot put it off. If
many devices have moved, the plan is far out of date, and it waits only a share of that time.
"""

from aoi_planner.planning.settings import ReplanSettings

_MANY = 10  # This many moved devices shorten the longest wait to the following share.
_HURRIED = 0.2


class Debounce:
    """Turns a burst of changes into one replan, and a steady stream into regular ones."""

    def __init__(self) -> None:
        self._first_s: float | None = None
        self._last_s = 0.0
        self._moved: set[str] = set()

    def change(self, now_s: float, *moved: str) -> None:
        """Note that something calls for a new plan, such as a move of these devices."""
        self._moved.update(moved)
        self._last_s = now_s
        if self._first_s is None:
            self._first_s = now_s

    def due(self, now_s: float, settings: ReplanSettings) -> bool:
        """Return whether there are changes, and it is time to plan for them."""
        longest_s = settings.max_replan_delay_s * (_HURRIED if len(self._moved) >= _MANY else 1.0)
        return self._first_s is not None and (
            now_s - self._last_s >= settings.debounce_s or now_s - self._first_s >= longest_s
        )

    def clear(self) -> None:
        """Forget the changes so far, because a replan has taken them in."""
        self._first_s, self._moved = None, set()

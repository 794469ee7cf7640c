"""When to replan."""

from aoi_planner.patrol.settings import ReplanSettings


class Debounce:
    """Turns a burst of changes into one replan, and a steady stream into regular ones."""

    def __init__(self) -> None:
        self._first_s: float | None = None
        self._last_s = 0.0

    def change(self, now_s: float) -> None:
        self._last_s = now_s
        if self._first_s is None:
            self._first_s = now_s

    def due(self, now_s: float, settings: ReplanSettings) -> bool:
        return self._first_s is not None and (
            now_s - self._last_s >= settings.debounce_s
            or now_s - self._first_s >= settings.max_replan_delay_s
        )

    def clear(self) -> None:
        self._first_s = None

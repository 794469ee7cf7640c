"""Spaces out the uploads after a failure, so that a bad link or a bad plan floods nothing."""

_FIRST_WAIT_S = 1.0
_LONGEST_WAIT_S = 10.0


class Backoff:
    """Remembers why the latest upload failed, and doubles the wait after each failure in a row."""

    def __init__(self) -> None:
        self.reason = ""
        self._wait_s = 0.0
        self._until_s = 0.0

    def is_over(self, now_s: float) -> bool:
        """Return whether another upload may be tried."""
        return now_s >= self._until_s

    def on_failure(self, reason: str, now_s: float) -> None:
        """Begin a wait that is twice as long as the one before."""
        self.reason = reason
        self._wait_s = min(_LONGEST_WAIT_S, max(_FIRST_WAIT_S, 2 * self._wait_s))
        self._until_s = now_s + self._wait_s

    def on_wrong_place(self, reason: str, now_s: float) -> None:
        """Begin the shortest wait, so that the vehicle does not fly past its chance to join."""
        self.reason, self._until_s = reason, now_s + _FIRST_WAIT_S

    def on_success(self) -> None:
        """Forget the failures so far."""
        self.reason, self._wait_s = "", 0.0

    def skip(self) -> None:
        """End the present wait, because the operator or the battery cannot wait."""
        self._until_s = 0.0

    def reword(self, old_reason: str, new_reason: str) -> None:
        """Give a better reason for the failure, if the old one still stands."""
        if self.reason == old_reason:
            self.reason = new_reason

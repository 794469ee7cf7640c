"""Tells when files have changed, and their writer seems to have finished.

A file that is still being written may look whole and lack a part. So a change counts only once the
files have stayed the same for a moment.
"""

from collections.abc import Callable

_STILL_S = 0.5


class FileWatch:
    """Watches `versions`, which returns a value that changes whenever one of the files does."""

    def __init__(self, versions: Callable[[], object]) -> None:
        self._versions = versions
        self._reported = self._seen = versions()
        self._seen_s = 0.0

    def has_changed(self, now_s: float) -> bool:
        """Return True once for each change that has come to rest."""
        versions = self._versions()
        if versions != self._seen:
            self._seen, self._seen_s = versions, now_s
        if versions == self._reported or now_s < self._seen_s + _STILL_S:
            return False
        self._reported = versions
        return True

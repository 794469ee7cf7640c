"""Holds the latest state of the patrol for the web server, which reads it from another thread.

The state is in named parts, each encoded once when it changes. A browser says which versions it
has, and gets only the others. Nothing is kept for any one browser.
"""

import json
import secrets
import time
from collections.abc import Mapping

from aoi_planner.web.metrics import Figures


class Board:
    """One thread posts the parts, and any thread may read them."""

    def __init__(self) -> None:
        self.figures = Figures()
        """What the metrics are made from. It is replaced as a whole."""
        self._run = secrets.token_hex(4)  # A restarted node never repeats a version.
        self._count = 0
        self._parts: dict[str, tuple[str, bytes]] = {}
        self._refreshed_s = time.monotonic()

    def post(self, name: str, value: object) -> None:
        """Replace a part. It gets a new version only if it differs."""
        encoded = json.dumps(value, separators=(",", ":"), allow_nan=False).encode()
        if name not in self._parts or self._parts[name][1] != encoded:
            self._count += 1
            self._parts = {**self._parts, name: (f"{self._run}-{self._count}", encoded)}

    def refresh(self) -> None:
        """Note that all parts are up to date now."""
        self._refreshed_s = time.monotonic()

    @property
    def age_s(self) -> float:
        """How long ago the parts were last known to be up to date."""
        return time.monotonic() - self._refreshed_s

    def news(self, known: Mapping[str, str], may_control: bool) -> bytes:
        """Return as JSON the parts whose versions are not the `known` ones, and how old all are."""
        parts = self._parts
        head = {
            "age_s": self.age_s,
            "may_control": may_control,
            "versions": {name: version for name, (version, _) in parts.items()},
        }
        new = [
            b'"%b":%b' % (k.encode(), value) for k, (v, value) in parts.items() if known.get(k) != v
        ]
        return b'%b,"parts":{%b}}' % (json.dumps(head).encode()[:-1], b",".join(new))

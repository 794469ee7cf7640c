"""Decides how to go on with a device whose confirmed exchanges fail.

After a miss, the device is tried from half its range, and after another from straight above. If
that fails too, it is silent. It is then passed at its full range and not waited for, which costs
the others little, and only now and then tried from above again. After many visits in a row, the
range grows back by a step. The server is tried from nearer too, but is always waited for.
"""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from aoi_planner.model.device import SERVER_ID

_SHARES = (1.0, 0.5, 0.0)  # The share of the range that is used at each step.
_THOROUGH_EVERY = 10  # A silent device is tried from above after each so many misses.
_VISITS_A_STEP = 10
# A route may come into range more than once a cycle. So a miss counts only this share of a cycle
# after the last visit, and after the last miss.
_AFTER_A_VISIT, _AFTER_A_MISS = 0.75, 0.5


@dataclass
class _Record:
    step: int = 0
    misses: int = 0
    """How many cycles in a row have failed."""
    visits: int = 0
    visited_s: float = -math.inf
    missed_s: float = -math.inf


class Misses:
    """Keeps count for each device. All times are on the vehicles' clocks."""

    def __init__(self) -> None:
        self._records: dict[str, _Record] = {}

    @property
    def failing(self) -> dict[str, int]:
        """The number of misses in a row, for each device that has failed at every distance."""
        return {
            k: record.misses for k, record in self._records.items() if record.misses >= len(_SHARES)
        }

    @property
    def silent(self) -> list[str]:
        """The failing devices that are not to be waited for in this cycle."""
        return [
            k for k, count in self.failing.items() if count % _THOROUGH_EVERY and k != SERVER_ID
        ]

    @property
    def shares(self) -> dict[str, float]:
        """The share of its range to use, for each device for which that is less than all."""
        silent = self.silent
        return {
            k: _SHARES[record.step]
            for k, record in self._records.items()
            if record.step and k not in silent
        }

    @property
    def memory(self) -> dict[str, dict[str, Any]]:
        """The counts of the devices that have had trouble, for `restore` after a restart."""
        return {name: asdict(record) for name, record in self._records.items() if record.step}

    def restore(self, memory: Mapping[str, Mapping[str, Any]]) -> None:
        """Go on from the counts of an earlier planner."""
        self._records = {name: _Record(**record) for name, record in memory.items()}

    def in_a_row(self, name: str) -> int:
        """Return in how many cycles in a row the exchange with this device has failed."""
        return self._records[name].misses if name in self._records else 0

    def on_miss(self, name: str, time_s: float, cycle_s: float) -> bool:
        """Note an exchange without success, and return whether the plan should change."""
        record, before = self._records.setdefault(name, _Record()), (self.shares, self.silent)
        if 0 <= time_s - record.visited_s < _AFTER_A_VISIT * cycle_s:
            return False
        if 0 <= time_s - record.missed_s < _AFTER_A_MISS * cycle_s:
            return False
        record.step, record.misses = min(record.step + 1, len(_SHARES) - 1), record.misses + 1
        record.visits, record.missed_s = 0, time_s
        return before != (self.shares, self.silent)

    def on_visit(self, name: str, time_s: float) -> bool:
        """Note a successful exchange, and return whether the plan should change."""
        record = self._records.setdefault(name, _Record())
        record.visited_s = time_s
        if not record.step:
            return False
        was_silent = name in self.silent
        record.misses, record.visits = 0, record.visits + 1
        if was_silent or record.visits >= _VISITS_A_STEP:
            record.step, record.visits = 0 if was_silent else record.step - 1, 0
            return True
        return False

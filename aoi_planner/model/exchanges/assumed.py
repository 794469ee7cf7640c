"""Assumes that data moves for as long as the vehicle is in range, once that has lasted the hold.

A device's data is then aboard up to the moment at which the vehicle leaves its range, so that is
its visit. A device that is still in range at a delivery is visited just before it too. The server
takes the data as soon as its own hold is over, and from then on whatever is collected in its range.
What has no range is visited at its waypoint.
"""

import math

from aoi_planner.model.device import SERVER_ID
from aoi_planner.model.exchanges.rule import ExchangeRule, Report
from aoi_planner.model.stop import Stop

_ROUNDING_S = 1e-4


class AssumedExchanges(ExchangeRule):
    """Counts visits without any word from a payload."""

    def __init__(self, on_visit: Report, may_have_data: bool) -> None:
        super().__init__(on_visit, may_have_data)
        self._linked_s: dict[str, float] = {}
        """When the hold of each present contact is over."""
        self._reaches_the_server = False

    @property
    def in_range(self) -> list[str]:
        """The devices with which the vehicle is in contact."""
        return [name for name in self._linked_s if name != SERVER_ID]

    def enter(self, name: str, time_s: float) -> None:
        self._linked_s[name] = time_s + self._hold_s(name)

    def leave(self, name: str, time_s: float) -> None:
        is_linked = self._linked_s.pop(name) <= time_s + _ROUNDING_S
        if name == SERVER_ID:
            self._reaches_the_server = False
        elif is_linked:
            self._collect([name], time_s)

    def pass_waypoint(self, stop: Stop, time_s: float) -> None:
        if stop.kind == "device":
            self._collect(
                [member.id for member in stop.members if not member.radio.range_m], time_s
            )
        elif stop.kind == "server" and not self.devices[SERVER_ID].range_m:
            self._has_data = True
            self._deliver(time_s)
        elif stop.kind == "server" and self._reaches_the_server:
            self._deliver(time_s)

    def advance(self, time_s: float) -> None:
        linked_s = self._linked_s.get(SERVER_ID, math.inf)
        if linked_s <= time_s + _ROUNDING_S and not self._reaches_the_server:
            self._reaches_the_server = True
            self._deliver(min(linked_s, time_s))

    def _collect(self, names: list[str], time_s: float) -> None:
        for name in names:
            self._on_visit(name, time_s)
            self._has_data = True
        if names and self._reaches_the_server:
            self._on_visit(SERVER_ID, time_s)
            self._has_data = False

    def _deliver(self, time_s: float) -> None:
        for name, linked_s in self._linked_s.items():
            if name != SERVER_ID and linked_s <= time_s + _ROUNDING_S:
                self._on_visit(name, time_s)
                self._has_data = True
        if self._has_data:
            self._on_visit(SERVER_ID, time_s)
            self._has_data = False

"""Defines what both kinds of exchange have in common.

A contact is the time for which the vehicle stays in range of a device or the server. A rule hears
of the contacts and of the waypoints in the order of time, and reports the visits. The bridge runs
it on the flown track, and the planner on the planned one, so both count alike.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping

from aoi_planner.model.device import Device
from aoi_planner.model.stop import Stop

Report = Callable[[str, float], None]
"""It is called with the id of a device or the server, and a time."""


class ExchangeRule(ABC):
    """Turns contacts into visits."""

    def __init__(self, on_visit: Report, may_have_data: bool) -> None:
        """`may_have_data` says whether the vehicle may be carrying data already."""
        self.devices: Mapping[str, Device] = {}
        """The devices and the server by id, each with its range and its hold."""
        self._on_visit = on_visit
        self._has_data = may_have_data

    @abstractmethod
    def enter(self, name: str, time_s: float) -> None:
        """Note that a contact has begun."""

    @abstractmethod
    def leave(self, name: str, time_s: float) -> None:
        """Note that a contact has ended."""

    @abstractmethod
    def pass_waypoint(self, stop: Stop, time_s: float) -> None:
        """Note that the hold at this waypoint has ended."""

    @abstractmethod
    def advance(self, time_s: float) -> None:
        """Do what is due by this time. It is called before each of the others."""

    def _hold_s(self, name: str) -> float:
        return (self.devices[name].hold_s or 0.0) if name in self.devices else 0.0

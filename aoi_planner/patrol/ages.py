"""Ages measured from the visits really flown."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from aoi_planner.patrol.site import SERVER_ID


@dataclass
class DeviceAge:
    """All times are on the vehicle's clock."""

    known_s: float | None = None
    """When the patrol first had this device to serve."""
    visits: int = 0
    visited_s: float | None = None
    """When the drone last emptied the device."""
    delivered_until_s: float | None = None
    """The server has all that the device made before this."""
    peak_s: float | None = None
    """The age of the stalest packet in the latest delivery."""

    def waiting_s(self, now_s: float) -> float | None:
        """The age of the stalest packet that the server still lacks."""
        if self.delivered_until_s is None:
            return None
        return max(0.0, now_s - self.delivered_until_s)


class AgeMeter:
    """A device's first delivery holds data of unknown age, so peaks begin with its second."""

    def __init__(self) -> None:
        self.devices: dict[str, DeviceAge] = {}
        self._latest_s = float("-inf")

    @property
    def oldest_aboard_s(self) -> float:
        """When the stalest packet on the drone was made, as far as that is known."""
        carried = (age for age in self.devices.values() if age.visited_s != age.delivered_until_s)
        made = (
            age.known_s if age.delivered_until_s is None else age.delivered_until_s
            for age in carried
        )
        return min((made_s for made_s in made if made_s is not None), default=math.inf)

    @property
    def latest_visited(self) -> set[str]:
        """The devices of the latest visit, unless that was to the server."""
        return {name for name, age in self.devices.items() if age.visited_s == self._latest_s}

    def copy(self) -> "AgeMeter":
        twin = AgeMeter()
        twin.devices = {name: DeviceAge(**vars(age)) for name, age in self.devices.items()}
        twin._latest_s = self._latest_s
        return twin

    def emptied_s(self, name: str, now_s: float) -> float:
        """A device that was never visited counts as emptied when it became known."""
        age = self.devices.get(name, DeviceAge())
        return next(time_s for time_s in (age.visited_s, age.known_s, now_s) if time_s is not None)

    def track(self, names: Iterable[str], now_s: float | None = None) -> None:
        """Measure exactly these devices, keeping what is known of them."""
        self.devices = {name: self.devices.get(name) or DeviceAge(now_s) for name in names}

    def visit(self, name: str, time_s: float) -> None:
        if time_s < self._latest_s:  # Another clock: no age can be measured across the change.
            self.devices = {known: DeviceAge() for known in self.devices}
        self._latest_s = time_s
        if name == SERVER_ID:
            for age in self.devices.values():
                if age.visited_s != age.delivered_until_s:
                    age.peak_s = age.waiting_s(time_s)
                    age.delivered_until_s = age.visited_s
        elif name in self.devices:
            self.devices[name].visits += 1
            self.devices[name].visited_s = time_s

    def max_age_s(self, now_s: float) -> float | None:
        """The highest latest peak, or the age of overdue data if that is higher still."""
        ages = self.devices.values()
        if all(age.peak_s is None for age in ages):
            return None
        return max(max(age.peak_s or 0.0, age.waiting_s(now_s) or 0.0) for age in ages)

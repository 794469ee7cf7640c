"""Ages measured from the visits really flown."""

from collections.abc import Iterable
from dataclasses import dataclass

from aoi_planner.patrol.site import SERVER_ID


@dataclass
class DeviceAge:
    """All times are on the vehicle's clock."""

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

    def track(self, names: Iterable[str]) -> None:
        """Measure exactly these devices, keeping what is known of them."""
        self.devices = {name: self.devices.get(name) or DeviceAge() for name in names}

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

"""Ages measured from the visits really flown."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from aoi_planner.patrol.site import SERVER_ID


class Load(NamedTuple):
    """A device's data on a drone."""

    carrier: str
    made_s: float | None
    """When the stalest packet was made. None for a first visit, whose data is of unknown age."""


@dataclass
class DeviceAge:
    """All times are on the vehicle's clock."""

    known_s: float | None = None
    """When the patrol first had this device to serve."""
    visits: int = 0
    deliveries: int = 0
    visited_s: float | None = None
    """When a drone last emptied the device."""
    loads: tuple[Load, ...] = ()
    """The oldest of what each drone has yet to deliver."""
    stranded: tuple[Load, ...] = ()
    """Loads on drones that are out, which a delivery by another drone has overtaken."""
    peak_s: float | None = None
    """The age of the stalest packet in the latest delivery."""

    def waiting_s(self, now_s: float) -> float | None:
        """The age of the stalest packet that the server still lacks."""
        made_s = [load.made_s for load in self.loads if load.made_s is not None]
        if self.visited_s is None or len(made_s) < len(self.loads) == 1:
            return None
        return max(0.0, now_s - min([*made_s, self.visited_s]))

    def deliver(self, carrier: str, time_s: float, out: Collection[str]) -> None:
        own = [load for load in (*self.stranded, *self.loads) if load.carrier == carrier]
        if not own:
            return
        self.deliveries += 1
        self.peak_s = None if own[0].made_s is None else time_s - own[0].made_s
        others = [load for load in self.loads if load not in own]
        overtaken = [load for load in others if load.carrier in out]
        self.stranded = tuple(load for load in (*self.stranded, *overtaken) if load not in own)
        self.loads = tuple(load for load in others if load not in overtaken)


class AgeMeter:
    """A device's first delivery holds data of unknown age, so peaks begin with its second."""

    def __init__(self) -> None:
        self.devices: dict[str, DeviceAge] = {}
        self.out: Collection[str] = ()
        """The drones that may never deliver. Their data counts again when they do."""
        self._latest_s: dict[str, float] = {}

    @property
    def oldest_aboard_s(self) -> float:
        """When the stalest packet on a drone was made, as far as that is known."""
        made = (
            age.known_s if load.made_s is None else load.made_s
            for age in self.devices.values()
            for load in age.loads
        )
        return min((made_s for made_s in made if made_s is not None), default=math.inf)

    @property
    def latest_visited(self) -> set[str]:
        """The devices of the latest visit, unless that was to the server."""
        latest_s = max(self._latest_s.values(), default=math.nan)
        return {name for name, age in self.devices.items() if age.visited_s == latest_s}

    def copy(self) -> "AgeMeter":
        twin = AgeMeter()
        twin.devices = {name: replace(age) for name, age in self.devices.items()}
        twin._latest_s = dict(self._latest_s)
        return twin

    def emptied_s(self, name: str, now_s: float) -> float:
        """A device that was never visited counts as emptied when it became known."""
        age = self.devices.get(name) or DeviceAge()
        return next(time_s for time_s in (age.visited_s, age.known_s, now_s) if time_s is not None)

    def track(self, names: Iterable[str], now_s: float | None = None) -> None:
        """Measure exactly these devices, keeping what is known of them."""
        self.devices = {name: self.devices.get(name) or DeviceAge(now_s) for name in names}

    def visit(self, name: str, time_s: float, carrier: str = "") -> None:
        """What a drone has picked up counts until that same drone reaches the server."""
        if time_s < self._latest_s.get(carrier, -math.inf):
            # Another clock: no age can be measured across the change.
            self.devices = {known: DeviceAge() for known in self.devices}
        self._latest_s[carrier] = time_s
        if name == SERVER_ID:
            for age in self.devices.values():
                age.deliver(carrier, time_s, self.out)
        elif device := self.devices.get(name):
            if all(load.carrier != carrier for load in device.loads):
                device.loads += (Load(carrier, device.visited_s),)
            device.visits, device.visited_s = device.visits + 1, time_s

    def max_age_s(self, now_s: float | Mapping[str, float]) -> float | None:
        """Return the highest latest peak, or the age of overdue data if that is higher still.

        In a fleet, give the present time for each device, by the clock of the drone that serves it.
        """
        if all(age.peak_s is None for age in self.devices.values()):
            return None
        times_s = now_s if isinstance(now_s, Mapping) else dict.fromkeys(self.devices, now_s)
        return max(
            max(age.peak_s or 0.0, age.waiting_s(times_s[name]) or 0.0)
            for name, age in self.devices.items()
        )

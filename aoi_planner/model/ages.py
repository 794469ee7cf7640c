"""Measures the age of each device's data from the visits that were really flown.

A visit to a device moves all its data onto the vehicle, and that vehicle's next visit to the server
delivers it. The oldest packet of a delivery was made just after the device's previous visit, so its
age on delivery is the device's peak age. The highest peak is the measured MAI.
"""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from aoi_planner.model.device import SERVER_ID


class Visit(NamedTuple):
    """Records one exchange of data with a device or the server. It counts when the hold ends."""

    time_s: float
    stop_id: str
    vehicle: str = ""
    is_estimated: bool = False
    """Whether it fell into a gap of the link, so that its time comes from the timetable."""


class Load(NamedTuple):
    """Stands for the data of one device that a vehicle has collected and not yet delivered."""

    carrier: str
    """The name of the vehicle."""
    generated_s: float | None
    """When the oldest packet was made. It is None after a first visit, when that is unknown."""


@dataclass
class DeviceAge:
    """Holds what is known about one device's data. All times are on the vehicle's clock."""

    known_s: float | None = None
    """When the patrol first had this device to serve."""
    visits: int = 0
    deliveries: int = 0
    visited_s: float | None = None
    """When a vehicle last collected the device's data."""
    loads: tuple[Load, ...] = ()
    """The oldest undelivered data on each vehicle that has any."""
    stranded: tuple[Load, ...] = ()
    """Loads on vehicles that are out, which no longer count because another has delivered."""
    deliveries_a_cycle: int = 1
    peaks_s: tuple[float, ...] = ()
    """The age of the oldest packet in each of the latest deliveries, as many as a cycle has."""

    @property
    def peak_s(self) -> float | None:
        """The worst age in the latest cycle's deliveries, or None if that is unknown."""
        return max(self.peaks_s, default=None)

    def made_s(self, load: Load) -> float | None:
        """Return when a load's oldest packet was made, or None if that is unknown.

        The data of a first visit counts as made when the device became known.
        """
        return self.known_s if load.generated_s is None else load.generated_s

    @property
    def oldest_s(self) -> float | None:
        """When the oldest packet that the server lacks was made, or None if that is unknown."""
        oldest_s = self.known_s if self.visited_s is None else self.visited_s
        for load in self.loads:
            made_s = self.made_s(load)
            oldest_s = None if made_s is None or oldest_s is None else min(made_s, oldest_s)
        return oldest_s

    def waiting_s(self, now_s: float) -> float | None:
        """Return the age of the oldest packet that the server lacks, or None if it is unknown."""
        return None if (oldest_s := self.oldest_s) is None else max(0.0, now_s - oldest_s)

    def collect(self, carrier: str, time_s: float) -> None:
        """Note that `carrier` has taken the device's data aboard.

        Its report may come after that of another vehicle's later visit.
        """
        before_s = None if self.visited_s is None else min(self.visited_s, time_s)
        if all(load.carrier != carrier for load in self.loads):
            self.loads += (Load(carrier, before_s),)
        self.visits += 1
        self.visited_s = time_s if self.visited_s is None else max(self.visited_s, time_s)

    def deliver(self, carrier: str, time_s: float, out: Collection[str]) -> None:
        """Note that `carrier` has reached the server, and has delivered its load if it has one.

        Such a delivery strands the loads on the vehicles that are `out`.
        """
        own = [load for load in (*self.stranded, *self.loads) if load.carrier == carrier]
        if not own:
            return
        self.deliveries += 1
        made_s = own[0].generated_s
        peaks_s = () if made_s is None else (*self.peaks_s, time_s - made_s)
        self.peaks_s = peaks_s[-self.deliveries_a_cycle :]
        others = [load for load in self.loads if load not in own]
        overtaken = [load for load in others if load.carrier in out]
        self.stranded = tuple(load for load in (*self.stranded, *overtaken) if load not in own)
        self.loads = tuple(load for load in others if load not in overtaken)


class AgeMeter:
    """Works out the ages of a set of devices from the visits that it is told of.

    A device's first delivery holds data of unknown age, so its peaks begin with the second.
    """

    def __init__(self) -> None:
        self.devices: dict[str, DeviceAge] = {}
        self.out: Collection[str] = ()
        """The vehicles that may never deliver. Their data counts again when they do."""
        self.failing: Collection[str] = ()
        """The devices that keep failing to answer. Their ages must not hide those of the others."""
        self._latest_s: dict[str, float] = {}

    @property
    def answering(self) -> dict[str, DeviceAge]:
        """The devices that count for the MAI: those that are not failing, or else all."""
        return {k: age for k, age in self.devices.items() if k not in self.failing} or self.devices

    @property
    def carried_since_s(self) -> dict[str, float]:
        """When the oldest packet on any vehicle was made, for each device for which that is known.

        The data of a first visit counts as made when its device became known.
        """
        made = (
            (name, age.made_s(load))
            for name, age in self.devices.items()
            for load in age.loads[::-1]
        )
        return {name: made_s for name, made_s in made if made_s is not None}

    @property
    def oldest_carried_s(self) -> float:
        """When the oldest packet on any vehicle was made, or infinity if none is known."""
        return min(self.carried_since_s.values(), default=math.inf)

    @property
    def latest_visited(self) -> set[str]:
        """The devices of the latest visit. The set is empty if that visit was to the server."""
        latest_s = max(self._latest_s.values(), default=math.nan)
        return {name for name, age in self.devices.items() if age.visited_s == latest_s}

    def copy(self) -> "AgeMeter":
        """Return an independent meter with the same ages, in which no vehicle is out."""
        twin = AgeMeter()
        twin.devices = {name: replace(age) for name, age in self.devices.items()}
        twin._latest_s = dict(self._latest_s)
        return twin

    def collected_s(self, name: str, now_s: float) -> float:
        """Return when this device's data was last collected.

        For a device that was never visited, return when it became known, or else `now_s`.
        """
        age = self.devices.get(name) or DeviceAge()
        return next(time_s for time_s in (age.visited_s, age.known_s, now_s) if time_s is not None)

    def track(self, names: Iterable[str], now_s: float | None = None) -> None:
        """Measure exactly these devices from now on, and keep what is known about them."""
        self.devices = {name: self.devices.get(name) or DeviceAge(now_s) for name in names}

    def set_known_since(self, name: str, time_s: float) -> None:
        """Note that a device which has not been visited yet has been waiting since this time."""
        self.devices[name].known_s = time_s

    def visit(self, name: str, time_s: float, carrier: str = "") -> None:
        """Record a visit of the vehicle `carrier` to a device or the server.

        Data that a vehicle has collected goes on ageing until that same vehicle reaches the server.
        """
        if time_s < self._latest_s.get(carrier, -math.inf):
            # Time has gone back, so the clock has changed. No age can be measured across that.
            self.devices = {
                known: DeviceAge(deliveries_a_cycle=age.deliveries_a_cycle)
                for known, age in self.devices.items()
            }
        self._latest_s[carrier] = time_s
        if name == SERVER_ID:
            for age in self.devices.values():
                age.deliver(carrier, time_s, self.out)
        elif device := self.devices.get(name):
            device.collect(carrier, time_s)

    def max_age_s(self, now_s: float) -> float | None:
        """Return the highest latest peak, or the age of overdue data if that is higher still."""
        if all(age.peak_s is None for age in self.answering.values()):
            return None
        return max(
            max(age.peak_s or 0.0, age.waiting_s(now_s) or 0.0) for age in self.answering.values()
        )

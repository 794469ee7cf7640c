"""Keeps one device's age, and makes the history's rows about that device.

A device's times are on the clock of the vehicle that serves it. In a simulation each vehicle's
clock runs at a pace of its own, so the times are moved over when the device changes vehicle.
"""

import json
import math
from collections.abc import Collection
from dataclasses import asdict, astuple, dataclass, replace
from typing import Any

from aoi_planner.history.rows import AgeRow, DeliveryRow, DeviceRow
from aoi_planner.history.vehicle_clock import VehicleClock
from aoi_planner.model.ages import DeviceAge, Load
from aoi_planner.model.overdue import DeviceTerms

_NOTICEABLE = 0.02  # A replan that changes a device's figures by less gives it no new row.
_CHANGES = {
    "moved": ("lat", "lon"),
    "settings": ("kind", "hold_s", "range_m", "age_limit_s"),
    "plan": ("vehicle", "left_out"),
}


@dataclass
class DeviceLog:
    """Holds all that is remembered of one device."""

    name: str
    terms: DeviceTerms
    """Its terms as the history has them, which are those by which its age is judged."""
    age: DeviceAge
    clock: str
    """The vehicle on whose clock its times are."""
    since_s: float
    """When its age began to rise: the time of its latest delivery, or when it became known."""
    tightest_s: float = math.inf
    """The least age at which it would have been overdue since then."""
    unknown_before_s: float = -math.inf
    """The age of data that was made before this time is not known."""
    gap_s: float | None = None
    """The planned time between two visits to it, if a plan serves it."""
    misses: int = 0
    is_removed: bool = False

    @classmethod
    def from_memory(cls, entry: dict[str, Any]) -> "DeviceLog":
        """Return the device as it was when `age_row` was last called."""
        age = DeviceAge(**entry["age"])
        age.loads = tuple(Load(*load) for load in age.loads)
        age.stranded, age.peaks_s = tuple(Load(*load) for load in age.stranded), tuple(age.peaks_s)
        entry.update(terms=DeviceTerms(**entry["terms"]), age=age)
        return cls(**entry)

    @property
    def is_known(self) -> bool:
        """Whether its age is known, and is not merely the least that it can be."""
        return self.oldest_s > self.unknown_before_s

    @property
    def oldest_s(self) -> float:
        """When the oldest packet that the server lacks was made."""
        assert self.age.oldest_s is not None
        return self.age.oldest_s

    @property
    def carrier(self) -> str:
        """The vehicle that has the oldest of its undelivered data aboard, or an empty text."""
        return self.age.loads[0].carrier if self.age.loads else ""

    def age_row(self, now_s: float, utc_s: float) -> AgeRow:
        """Return its row of present ages, given the present on its clock and in UTC."""
        moments_s = (utc_s + time_s - now_s for time_s in (self.oldest_s, self.since_s))
        memory = vars(self) | {"terms": vars(self.terms), "age": vars(self.age)}
        oldest_s, since_s = (round(moment_s, 2) for moment_s in moments_s)
        return AgeRow(
            self.name,
            oldest_s,
            since_s,
            self.carrier,
            self.is_known,
            self.is_removed,
            json.dumps(memory),
        )

    def row(self, utc_s: float, change: str) -> DeviceRow:
        """Return a row with its present terms."""
        return DeviceRow(utc_s, self.name, change, *astuple(self.terms))

    def take_terms(self, terms: DeviceTerms) -> str:
        """Go by these terms from now on. Return what has changed, or nothing if that is little."""
        old, new = asdict(self.terms), asdict(terms)
        changes = [
            change for change, keys in _CHANGES.items() if any(old[key] != new[key] for key in keys)
        ]
        for key in ("predicted_s", "overdue_s"):
            if not math.isclose(old[key] or 0.0, new[key] or 0.0, rel_tol=_NOTICEABLE):
                changes.append("plan")
        if self.terms.misses_its_limit != terms.misses_its_limit:
            changes.append("plan")
        if self.is_removed:
            changes, self.is_removed = ["added"], False
        if changes:
            self.terms = terms
        self.tightest_s = min(self.tightest_s, self.terms.overdue_s or math.inf)
        return changes[0] if changes else ""

    def has_data_on(self, vehicle: str) -> bool:
        """Return whether this vehicle carries any of the device's data, stranded or not."""
        return any(load.carrier == vehicle for load in (*self.age.loads, *self.age.stranded))

    def deliver(
        self, vehicle: str, time_s: float, out: Collection[str], clock: VehicleClock
    ) -> DeliveryRow:
        """Note that a vehicle with this device's data aboard is at the server. Return the row."""
        age, time_s = self.age, max(time_s, self.since_s)
        age_s = max(0.0, time_s - self.oldest_s)
        for load in age.stranded:
            if load.carrier == vehicle:  # Stranded data counts again now that it arrives.
                age_s = max(age_s, time_s - (age.made_s(load) or 0.0))
        row = DeliveryRow(
            time_s=clock.utc_s(time_s),
            device=self.name,
            vehicle=vehicle,
            age_s=round(age_s, 3),
            waited_s=round(time_s - self.since_s, 3),
            is_known=self.is_known,
            is_overdue=age_s > self.tightest_s,
            carrier="" if self.carrier == vehicle else self.carrier,
        )
        age.deliver(vehicle, time_s, out)
        if not row.is_known:
            age.peaks_s = ()
        self.since_s, self.tightest_s = time_s, self.terms.overdue_s or math.inf
        return row

    def move_times(self, by_s: float, before_s: float = math.inf) -> None:
        """Add `by_s` to each of its times that is not later than `before_s`."""

        def moved(time_s: float | None) -> Any:
            return time_s + by_s if time_s is not None and time_s <= before_s else time_s

        def moved_loads(loads: tuple[Load, ...]) -> tuple[Load, ...]:
            return tuple(Load(carrier, moved(made_s)) for carrier, made_s in loads)

        age = self.age
        age.known_s, age.visited_s = moved(age.known_s), moved(age.visited_s)
        age.loads, age.stranded = moved_loads(age.loads), moved_loads(age.stranded)
        self.since_s, self.unknown_before_s = moved(self.since_s), moved(self.unknown_before_s)

    def remove(self) -> None:
        """Note that it is retired. It goes on ageing, in case it comes back."""
        self.is_removed = True
        self.terms = replace(self.terms, overdue_s=None, vehicle="", predicted_s=None, left_out="")

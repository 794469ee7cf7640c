"""The record of a flight."""

from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from aoi_planner.patrol.ages import AgeMeter
from aoi_planner.patrol.geodesy import Position
from aoi_planner.patrol.plan import Plan

Track = list[tuple[float, Position]]


class Call(NamedTuple):
    """One drone's visit to one stop."""

    time_s: float
    stop_id: str
    vehicle: str


@dataclass
class Flight:
    """Each list is in the order of its first field, a time on the vehicles' clock."""

    plans: list[tuple[float, Plan]] = field(default_factory=list)
    tracks: dict[str, Track] = field(default_factory=lambda: defaultdict(list))
    visits: list[Call] = field(default_factory=list)
    lost: list[str] = field(default_factory=list)
    """The drones that have dropped out."""

    @property
    def now_s(self) -> float:
        return max((track[-1][0] for track in self.tracks.values() if track), default=0.0)

    def plan_at(self, time_s: float) -> Plan:
        return self.plans[max(0, bisect_right([s for s, _ in self.plans], time_s) - 1)][1]

    def age_curves(self) -> dict[str, list[tuple[float, float]]]:
        """A sawtooth for each device of the last plan, from its first delivery on."""
        meter = AgeMeter()
        meter.track(stop.id for stop in self.plans[-1][1].devices)
        meter.out = self.lost
        curves: dict[str, list[tuple[float, float]]] = {name: [] for name in meter.devices}
        for time_s, visited, vehicle in sorted(self.visits):
            watched = meter.devices if visited not in meter.devices else {}
            before = {name: age.waiting_s(time_s) for name, age in watched.items()}
            meter.visit(visited, time_s, vehicle)
            for name, age in watched.items():
                ages_s = (before[name], age.waiting_s(time_s))
                curves[name] += [(time_s, age_s) for age_s in ages_s if age_s is not None]
        return curves

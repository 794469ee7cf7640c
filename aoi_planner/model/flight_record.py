"""Defines the record of a flight, from which its tracks and ages can be drawn."""

from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass, field

from aoi_planner.core.geodesy import Position
from aoi_planner.model.ages import AgeMeter, Visit
from aoi_planner.model.plan import Plan

Track = list[tuple[float, Position]]
"""The positions of one vehicle, each with its time."""


@dataclass
class FlightRecord:
    """Holds the plans, tracks and visits of a flight, in time order on the vehicles' clock."""

    plans: list[tuple[float, Plan]] = field(default_factory=list)
    tracks: dict[str, Track] = field(default_factory=lambda: defaultdict(list))
    visits: list[Visit] = field(default_factory=list)
    lost: list[str] = field(default_factory=list)
    """The vehicles that have dropped out."""

    @property
    def now_s(self) -> float:
        """The time of the latest position of any vehicle."""
        return max((track[-1][0] for track in self.tracks.values() if track), default=0.0)

    def plan_at(self, time_s: float) -> Plan:
        """Return the plan that was in force at this time. Before any was, return the first."""
        return self.plans[max(0, bisect_right([s for s, _ in self.plans], time_s) - 1)][1]

    def age_curves(self) -> dict[str, list[tuple[float, float]]]:
        """Return the age of each device of the last plan, as points of (time, age).

        Each curve is a sawtooth that begins at the device's first delivery. A visit to the server
        gives two points: the age just before it and the age just after it.
        """
        meter = AgeMeter()
        meter.track(stop.id for stop in self.plans[-1][1].devices)
        meter.out = self.lost
        curves: dict[str, list[tuple[float, float]]] = {name: [] for name in meter.devices}
        for time_s, visited, vehicle, _ in sorted(self.visits):
            watched = meter.devices if visited not in meter.devices else {}
            before = {name: age.waiting_s(time_s) for name, age in watched.items()}
            meter.visit(visited, time_s, vehicle)
            for name, age in watched.items():
                ages_s = (before[name], age.waiting_s(time_s))
                curves[name] += [(time_s, age_s) for age_s in ages_s if age_s is not None]
        return curves

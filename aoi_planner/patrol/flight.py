"""The record of a flight."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field

from aoi_planner.patrol.ages import AgeMeter
from aoi_planner.patrol.geodesy import Position
from aoi_planner.patrol.plan import Plan


@dataclass
class Flight:
    """Each list is in the order of its first field, a time on the vehicle's clock."""

    plans: list[tuple[float, Plan]] = field(default_factory=list)
    fixes: list[tuple[float, Position]] = field(default_factory=list)
    visits: list[tuple[float, str]] = field(default_factory=list)

    def plan_at(self, time_s: float) -> Plan:
        return self.plans[max(0, bisect_right([s for s, _ in self.plans], time_s) - 1)][1]


def age_curves(
    visits: Sequence[tuple[float, str]], names: Sequence[str]
) -> dict[str, list[tuple[float, float]]]:
    """A sawtooth for each device, from its first delivery on."""
    meter = AgeMeter()
    meter.track(names)
    curves: dict[str, list[tuple[float, float]]] = {name: [] for name in names}
    for time_s, visited in visits:
        watched = meter.devices if visited not in meter.devices else {}
        before = {name: age.waiting_s(time_s) for name, age in watched.items()}
        meter.visit(visited, time_s)
        for name, age in watched.items():
            ages_s = (before[name], age.waiting_s(time_s))
            curves[name] += [(time_s, age_s) for age_s in ages_s if age_s is not None]
    return curves

"""Tells how far the measurement of a plan's MAI has come.

A device's age under a plan is known once it has been visited twice and the data of the second
visit has been delivered. Until that holds for every device, the measured MAI is missing, partial,
or still shaped by the plan before.
"""

from aoi_planner.patrol.ages import AgeMeter
from aoi_planner.patrol.plan import Plan

_VISITS_NEEDED = 2


class AgeProgress:
    """Counts the visits and deliveries that `meter` has seen since this plan came."""

    def __init__(self, plan: Plan, meter: AgeMeter) -> None:
        self.plan = plan
        self._meter = meter
        self._visits_before = {name: age.visits for name, age in meter.devices.items()}
        self._deliveries_before = {
            name: age.deliveries + len(age.loads) for name, age in meter.devices.items()
        }

    @property
    def is_complete(self) -> bool:
        """Whether the measured MAI can be compared with the predicted one."""
        return all(
            age.deliveries - self._deliveries_before[name] >= _VISITS_NEEDED
            for name, age in self._meter.devices.items()
        )

    def describe(self, measured_s: float | None) -> str:
        """Return the measured MAI beside the predicted one, or else what is being waited for."""
        if self.is_complete and measured_s is not None:
            return f"MAI: measured {measured_s:.1f} s, predicted {self.plan.mai_s:.1f} s"
        visits = [
            min(_VISITS_NEEDED, max(0, age.visits - self._visits_before[name]))
            for name, age in self._meter.devices.items()
        ]
        flight_s = _VISITS_NEEDED * max(route.cycle_s for route in self.plan.routes)
        return (
            f"waiting to measure the MAI, which takes two cycles ({flight_s:.0f} s of flight): "
            f"{sum(visits)} of {_VISITS_NEEDED * len(visits)} visits so far"
        )

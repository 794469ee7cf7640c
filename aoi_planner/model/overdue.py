"""Holds the one rule that says when a device's data is overdue, and when it is about to be.

Data is overdue when it is older than the device's age limit. A device without a limit is overdue
at a quarter more than the plan's MAI, but never under a floor, so that a tiny MAI raises no alarm.
The diagnostics, the page, the metrics and the report all go by this rule.
"""

import math
from dataclasses import dataclass
from enum import Enum

from aoi_planner.model.plan import Plan

OVER_THE_MAI = 1.25
FLOOR_S = 60.0
_NEARLY = 0.8  # From this share of the overdue age on, a delay is a reason to warn.
_LATE = 1.1  # Data that is older than this many times its predicted worst age is delayed.


class Freshness(Enum):
    """Names how a device's age stands. The values are those of `freshness` in `age/devices`."""

    FRESH = "fresh"
    NEARLY_OVERDUE = "nearly_overdue"
    OVERDUE = "overdue"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class DeviceTerms:
    """Holds what is asked for one device, and what the plan offers it."""

    lat: float
    lon: float
    kind: str = ""
    hold_s: float | None = None
    range_m: float | None = None
    age_limit_s: float | None = None
    overdue_s: float | None = None
    """The age beyond which its data is overdue. It may be None until the first plan is made."""
    vehicle: str = ""
    """The vehicle that serves it, if any does."""
    predicted_s: float | None = None
    left_out: str = ""
    """Why no vehicle serves it. It is empty for a new device that is still being planned for."""

    @property
    def misses_its_limit(self) -> bool:
        """Whether even the plan lets its data get older than its limit."""
        return (self.predicted_s or 0.0) > (self.age_limit_s or math.inf) * (1 + 1e-9)

    def freshness(self, age_s: float, is_known: bool, is_held_up: bool) -> Freshness:
        """Judge an age. One that is not known is the least that the true age can be.

        A plan may take data close to its limit on every lap. So an age is only nearly overdue if
        it is also beyond the prediction, or if the vehicle `is_held_up`.
        """
        if self.overdue_s is not None and age_s > self.overdue_s:
            return Freshness.OVERDUE
        if not is_known:
            return Freshness.UNKNOWN
        is_delayed = is_held_up or age_s > _LATE * (self.predicted_s or 0.0)
        if self.overdue_s is not None and is_delayed and age_s > _NEARLY * self.overdue_s:
            return Freshness.NEARLY_OVERDUE
        return Freshness.FRESH


def overdue_without_a_limit_s(plan: Plan) -> float:
    """Return the age beyond which the data of a device without a limit is overdue on this plan.

    A device that stays in range may have a tiny predicted age, but its visit is counted only once
    a loop. So the longest cycle stands in for an MAI that is shorter.
    """
    longest_s = max(plan.mai_s, *(route.cycle_s for route in plan.routes))
    return max(FLOOR_S, OVER_THE_MAI * longest_s)

"""Checks the heights of a path against the ground, the ceiling and the autopilot's own return.

The grid that a plan carries is coarser than the one that it was planned on, and only says between
which two heights the ground lies. So a leg is too low if it is under the least height even over the
low ground, and too high if it is over the ceiling even over the high ground. A return and any other
leg that nobody has planned must clear the high ground. Level ground is 0 everywhere.

A vehicle that is too low or too high already needs a way out. So the first stretch of its path may
break the same limit, as long as it gets no nearer to the ground.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from aoi_planner.core.arrays import Flags, Floats, Ints
from aoi_planner.core.geodesy import Position
from aoi_planner.core.options import option
from aoi_planner.core.polylines import sampled
from aoi_planner.flight.gate.faults import CEILING, GROUND, RETURN, ZONES, Fault, Situation
from aoi_planner.flight.gate.flight_path import Leg
from aoi_planner.model.ground import Ground
from aoi_planner.model.plan import Plan
from aoi_planner.planning.returns import LEAST_CLEARANCE_M, StraightReturns
from aoi_planner.planning.terrain.band import STEP_M

TOLERANCE_M = 3.0
"""A height may be this far off. The ground at home may differ from the pad's by as much."""
PLAN_AGAIN = "plan the site again"
_SPARE_M = 4.0  # The return height that is advised is this much more than will just do.


class Profile(NamedTuple):
    """Holds close points along some legs, with how high each is above the ground."""

    legs: Sequence[Leg]
    numbers: Ints
    """The number of each point's leg."""
    least_m: Floats
    """The height above the high ground. It is NaN where the ground is unknown."""
    most_m: Floats
    """The height above the low ground."""

    @classmethod
    def of(cls, legs: Sequence[Leg], plan: Plan) -> "Profile":
        """Return the profile of legs that follow one another."""
        stops = [legs[0].start, *(leg.end for leg in legs)]
        corners = plan.server.offsets_m([stop.position for stop in stops])
        step_m = min(STEP_M, plan.terrain.ground.cell_m) if plan.terrain else 1e9
        marks_m, along_m, points = sampled(corners, step_m)
        heights_m = np.interp(along_m, marks_m, [stop.altitude_m or 0.0 for stop in stops])
        high_m, low_m = plan.terrain.ground.at(points) if plan.terrain else (0.0, 0.0)
        numbers = np.searchsorted(marks_m[1:], along_m).astype(np.int32)
        return cls(legs, numbers, heights_m - high_m, heights_m - low_m)

    def of_the_first(self, count: int) -> "Profile":
        """Return the profile of only so many legs."""
        kept = self.numbers < count
        return Profile(self.legs, self.numbers[kept], self.least_m[kept], self.most_m[kept])

    def worst(self, excess_m: Floats, is_checked: Flags) -> tuple[Leg, int] | None:
        """Return the first leg on which a checked point has an excess, and its worst point."""
        is_bad = is_checked & (excess_m > 0)
        if not is_bad.any():
            return None
        number = self.numbers[is_bad.argmax()]
        return self.legs[number], int(
            np.where(is_bad & (self.numbers == number), excess_m, 0).argmax()
        )


def least_height_m(plan: Plan) -> float:
    """Return the least height above the ground, without what a fleet's layer adds to it."""
    return plan.flight.altitude_m - plan.route.layer.raised_m


def ground_faults(profile: Profile, plan: Plan, is_aloft: bool) -> Iterator[Fault]:
    """Yield a fault if the path is under the least height, or over ground that is not known."""
    least_m = least_height_m(plan)
    short_m = least_m - TOLERANCE_M - profile.most_m
    is_checked = _after_the_way_out(short_m > 0, is_aloft) | (short_m > short_m[0] + TOLERANCE_M)
    if found := profile.worst(short_m, is_checked):
        leg, index = found
        where = _above_the_ground(profile.most_m[index])
        yield Fault(GROUND, f"{leg.words} runs {where}, and not {least_m:g} m above: {PLAN_AGAIN}")
    is_unknown = np.isnan(profile.most_m)
    if found := profile.worst(is_unknown * 1.0, _after_the_way_out(is_unknown, is_aloft)):
        remedy = f"add a raster of it to {option('terrain_file')}"
        yield Fault(ZONES, f"{found[0].words} runs over ground that is not known: {remedy}")


def unplanned_leg_faults(profile: Profile, wanted_m: float = 0.0) -> Iterator[Fault]:
    """Yield a fault if legs that begin at the vehicle may take it too near to the ground.

    They must keep the clearance of a return, or `wanted_m` if that is more.
    """
    short_m = max(LEAST_CLEARANCE_M, wanted_m) - profile.least_m
    if found := profile.worst(short_m, ~(short_m <= short_m[0] + TOLERANCE_M)):
        leg, index = found
        yield Fault(GROUND, f"{leg.words} may run {_above_the_ground(profile.least_m[index])}")


def ceiling_faults(profile: Profile, plan: Plan, is_aloft: bool) -> Iterator[Fault]:
    """Yield a fault if the path is above the ceiling, which only a plan over terrain has."""
    ceiling_m = plan.flight.ceiling_m if plan.terrain else math.inf
    over_m = profile.least_m - ceiling_m - TOLERANCE_M
    if found := profile.worst(over_m, _after_the_way_out(over_m > 0, is_aloft)):
        leg, index = found
        where, ceiling = _above_the_ground(profile.least_m[index]), option("ceiling_m", ceiling_m)
        yield Fault(CEILING, f"{leg.words} runs {where}, over {ceiling}: {PLAN_AGAIN}")


def return_faults(
    legs: Sequence[Leg], ground: Ground, home: Position, situation: Situation, is_aloft: bool
) -> Iterator[Fault]:
    """Yield a fault if the autopilot's own return would meet the ground from any point.

    A return height that the vehicle has not told counts as 0 for a new plan. It is no reason to
    break a flight off, or to keep it from ending.
    """
    if situation.limits is None or (is_aloft and situation.limits.returns.height_m is None):
        return
    rule = situation.limits.returns
    return_m = situation.home_m + (rule.height_m or 0.0)
    if return_m >= ground.relief_m[1] + LEAST_CLEARANCE_M:
        return
    returns = StraightReturns(ground, [legs[0].start, *(leg.end for leg in legs)], home)
    is_bad = returns.needed_m(LEAST_CLEARANCE_M) > return_m
    is_bad &= _after_the_way_out(is_bad, is_aloft)
    if is_bad.any():
        needed_m = returns.needed_m(LEAST_CLEARANCE_M + _SPARE_M).max() - situation.home_m
        now = "the vehicle has not told it" if rule.height_m is None else f"it is {rule.height_m:g}"
        yield Fault(
            RETURN,
            f"a failsafe's return from {legs[returns.legs[is_bad.argmax()]].words} could fly into "
            f"the ground: set {rule.parameter} to {math.ceil(needed_m)} or more ({now})",
        )


def _after_the_way_out(is_bad: Flags, is_aloft: bool) -> Flags:
    """Return which points lie behind the bad stretch with which a vehicle in the air begins."""
    return np.logical_or.accumulate(~is_bad) | (not is_aloft)


def _above_the_ground(height_m: float) -> str:
    return f"{abs(height_m):.0f} m {'under' if height_m < 0 else 'above'} the ground"

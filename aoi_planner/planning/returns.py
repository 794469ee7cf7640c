"""Works out where an autopilot's own return leads from the points of a path.

Such a return climbs on the spot to its return height, unless the vehicle is higher already, and
then flies straight home whatever is in the way. A failsafe may set it off anywhere. So the return
height has to clear the ground from every point of a mission, and the operator should know if the
return would go through a zone or above the ceiling.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from aoi_planner.core.arrays import Floats, Ints
from aoi_planner.core.geodesy import Position
from aoi_planner.core.polylines import sampled
from aoi_planner.model.ground import Ground
from aoi_planner.model.plan import Plan
from aoi_planner.model.route import Route
from aoi_planner.model.stop import Stop
from aoi_planner.model.zones import Fence, Zone

LEAST_CLEARANCE_M = 5.0
"""A return that comes nearer than this to the ground counts as flying into it."""
_LEAST_STEP_M = 10.0  # The high ground holds for a corridor, so no ridge is narrower than this.
_MOST_RETURNS = 1500


class StraightReturns:
    """Holds the returns from close points along a path. All heights count as the ground's do."""

    def __init__(self, ground: Ground, path: Sequence[Stop], home: Position) -> None:
        """Each stop of `path` must have its height."""
        corners = ground.origin.offsets_m([stop.position for stop in path])
        self._step_m = max(_LEAST_STEP_M, ground.cell_m / 2)
        length_m = float(np.hypot(*np.diff(corners, axis=0).T).sum())
        marks_m, along_m, self._points = sampled(
            corners, max(self._step_m, length_m / _MOST_RETURNS)
        )
        self.heights_m = np.interp(along_m, marks_m, [stop.altitude_m or 0.0 for stop in path])
        """The vehicle's height where each return begins."""
        self.legs = np.searchsorted(marks_m[1:], along_m)
        """The number of the leg on which each return begins."""
        self._ground, self._home = ground, np.array(ground.origin.east_north_m(home))

    @property
    def is_known(self) -> bool:
        """Whether the ground is known beneath all of the returns."""
        return not np.isnan(self._beneath[0]).any()

    def needed_m(self, clearance_m: float) -> Floats:
        """Return for each point the least return height that keeps this far above the ground.

        It is minus infinity where the vehicle's own height is enough.
        """
        high_m, firsts = self._beneath
        needed_m = np.fmax.reduceat(high_m, firsts) + clearance_m
        return np.where(needed_m > self.heights_m, needed_m, -np.inf)

    def most_above_the_ground_m(self, return_m: float) -> float:
        """Return how high above the ground a return at this height surely gets."""
        high_m, firsts = self._beneath
        above_m = np.maximum(self.heights_m, return_m) - np.fmin.reduceat(high_m, firsts)
        return float(np.fmax.reduce(above_m))

    @cached_property
    def _beneath(self) -> tuple[Floats, Ints]:
        """The high ground along all returns, and the index at which each begins."""
        ways = self._home - self._points
        counts = 2 + (np.hypot(*ways.T) / self._step_m).astype(int)
        firsts = np.cumsum(counts) - counts
        owners = np.repeat(np.arange(len(counts)), counts)
        shares = (np.arange(len(owners)) - firsts[owners]) / (counts[owners] - 1)
        return self._ground.at(self._points[owners] + shares[:, None] * ways[owners])[0], firsts


def returns_from(route: Route, ground: Ground, home: Position | None = None) -> StraightReturns:
    """Return the returns from a whole route over terrain. Its pad is home, unless one is given."""
    return StraightReturns(ground, (*route.stops, route.stops[0]), home or route.pad)


def least_return_m(returns: StraightReturns, clearance_m: float) -> float:
    """Return the least height, in whole metres, at which all returns keep this clearance."""
    return float(math.ceil(max(clearance_m, returns.needed_m(clearance_m).max())))


def zones_under_returns(
    plan: Plan, zones: Sequence[Zone], home: Position | None = None
) -> list[Zone]:
    """Return the zones that a straight return from some point of the plan would violate."""
    fence = Fence(zones, plan.server)
    found = {
        zone
        for route in plan.routes
        for start, end in pairwise([*route.stops, route.stops[0]])
        for zone in fence.all_broken_within([start.position, end.position, home or route.pad])
    }
    return [zone for zone in zones if zone in found]


def return_notes(plan: Plan, return_m: float, home: Position | None = None) -> list[str]:
    """Return what is wrong with a straight return at this height, other than the ground.

    Each note continues a sentence that begins with "a return".
    """
    notes, top_m = [], max(return_m, plan.flight.altitude_m)
    if plan.terrain:
        top_m = max(
            returns_from(route, plan.terrain.ground.coarse, home).most_above_the_ground_m(return_m)
            for route in plan.routes
        )
        if top_m > plan.flight.ceiling_m:
            notes.append(
                f"gets {top_m:.0f} m above the ground, over the ceiling of "
                f"{plan.flight.ceiling_m:g} m"
            )
    if zones := zones_under_returns(plan, (*plan.zones, *plan.passed_zones_at(top_m)), home):
        more = f", and through {len(zones) - 1} more" if zones[1:] else ""
        notes.append(f"from some points runs {zones[0].violation}{more}")
    return notes

"""Turns the solutions of the close-enough search into plans, and compares those."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

from aoi_planner.core.errors import InputError
from aoi_planner.model.plan import Plan
from aoi_planner.planning.fleet.capacity import CapacityLimits
from aoi_planner.planning.fleet.separation import keep_out, separation_warnings
from aoi_planner.planning.fleet.vehicle_slots import VehicleSlot
from aoi_planner.planning.problem import Problem
from aoi_planner.planning.ranges.contact_times import with_ages
from aoi_planner.planning.ranges.discs import calls_of, close_enough_problem, with_best_points
from aoi_planner.planning.ranges.layout import Layout
from aoi_planner.planning.ranges.reach import heard_at_a_pad
from aoi_planner.routing.budget import Budget
from aoi_planner.routing.close_enough.problem import Solution
from aoi_planner.routing.close_enough.search import CloseEnoughSearch

_TRIES = 4  # How often the search goes on, when its result is in a zone or outlasts a battery.
_MOVED_M = 1.0  # A waypoint that a zone has moved by more than this stays there.


class Candidates:
    """Makes plans for the vehicles that fly in a `first` one."""

    def __init__(
        self,
        problem: Problem,
        first: Plan,
        available: Sequence[VehicleSlot],
        all_slots: Sequence[VehicleSlot],
    ) -> None:
        self._problem, self._first = problem, first
        slots = {slot.vehicle: slot for slot in available}
        self._slots = [slots[route.vehicle] for route in first.routes]
        self._discs = close_enough_problem(problem, self._slots, len(all_slots) > 1)
        self._limits = CapacityLimits(problem)
        self._layouts = [
            Layout(problem, self._discs, slot, keep_out(slot, all_slots, problem.settings))
            for slot in self._slots
        ]
        self.start = [calls_of(route, problem, self._discs) for route in first.routes]
        """The first plan as a solution. It lacks the devices that are new or have moved."""

    def search(self) -> CloseEnoughSearch:
        """Return a search that begins with the first plan, made whole."""
        return CloseEnoughSearch(self._discs, self.start, self._problem.settings.seed)

    def in_the_same_order(self) -> Solution:
        """Return the first plan's order with the best points for it."""
        pairs = zip(self._first.routes, self._discs.vehicles, strict=True)
        return [with_best_points(route, self._problem, self._discs, it) for route, it in pairs]

    def plans(self, solution: Solution) -> list[Plan]:
        """Return the plans for a solution: with and without each loop's first waypoint."""
        plans = []
        for keeps_first in (False, True):
            with suppress(InputError):
                pairs = zip(self._layouts, solution, strict=True)
                routes = [
                    layout.route(sorties, keeps_first) for layout, sorties in pairs if sorties
                ]
                plans.append(self._problem.plan_of(routes))
        return [plan for plan in plans if plan.mai_s < math.inf]

    def mended(self, solution: Solution, budget: Budget) -> list[Plan]:
        """Return the plans for a search's solution, and for further ones while it has faults.

        A waypoint that a zone has moved is fixed where it then is, and a battery that is outlasted
        gets a lower limit.
        """
        plans, discs = self.plans(solution), self._discs
        for _ in range(_TRIES):
            centres, radii_m = discs.centres.copy(), discs.radii_m.copy()
            for layout, sorties in zip(self._layouts, solution, strict=True):
                for call in (it for calls in sorties for it in calls if it.is_waypoint and it.node):
                    point = self._problem.site.server.east_north_m(layout.open_position(call))
                    if math.dist(point, call.point) > _MOVED_M:
                        centres[call.node], radii_m[call.node] = point, 0.0
            vehicles = list(discs.vehicles)
            for k, slot in enumerate(self._slots):
                if plans and (share := self._limits.share_that_fits(plans[-1], slot)) < 1:
                    route = next(it for it in plans[-1].routes if it.vehicle == slot.vehicle)
                    longest_m = max(it.cycle_s for it in route.sorties) * slot.flight.speed_mps
                    sortie_m = share * min(vehicles[k].sortie_m, longest_m)
                    vehicles[k] = vehicles[k]._replace(sortie_m=sortie_m)
            is_as_before = vehicles == discs.vehicles and (radii_m == discs.radii_m).all()
            if is_as_before or not all(solution):
                break
            discs = replace(discs, centres=centres, radii_m=radii_m, vehicles=vehicles)
            search = CloseEnoughSearch(discs, solution, self._problem.settings.seed)
            search.descend(budget)
            plans += self.plans(solution := search.solution)
        return plans

    def as_it_is(self) -> Plan:
        """Return the first plan, which flies to each device, with the ages that the ranges give."""
        problem, routes = self._problem, []
        for route, slot in zip(self._first.routes, self._slots, strict=True):
            heard = replace(route, server=heard_at_a_pad(problem.server, slot.pad, slot.flight))
            routes.append(with_ages(heard, slot.flight, problem.settings.is_confirmed))
        return problem.plan_of(routes)

    def is_fit(self, plan: Plan) -> bool:
        """Return whether the plan keeps the limits, and its vehicles apart as well as the first."""
        return not any(self._faults(plan))

    def best(self, plans: Iterable[Plan]) -> Plan:
        """Return the freshest of the plans with the fewest faults. There must be one."""
        return min(plans, key=lambda plan: (self._faults(plan), round(plan.mai_s, 6)))

    def _faults(self, plan: Plan) -> tuple[bool, bool, bool]:
        """Return which of three faults the plan has, with the worst first.

        It may exceed the endurance or the number of loops, keep its vehicles apart less well than
        the first plan, or exceed any limit at all, such as that of mission items.
        """
        excesses = self._limits.excesses(plan, self._slots).values()
        warnings, first_warnings = (
            len(list(separation_warnings(it))) for it in (plan, self._first)
        )
        is_too_long = any(over_s or not items for over_s, items in excesses)
        return is_too_long, warnings > first_warnings, bool(excesses)

"""Improves a plan by serving the devices and the server from a distance.

The plan that it starts from has shared the site among the vehicles and split it into sorties. Any
algorithm keeps that order and gets the best points for it. `auto` also searches for the order, the
drop-offs and the points together. Each result is laid out as true routes.
"""

import math
from contextlib import suppress
from dataclasses import replace
from itertools import chain

from aoi_planner.core.arrays import Floats
from aoi_planner.core.errors import InputError
from aoi_planner.model.plan import Plan
from aoi_planner.planning.limits import faults
from aoi_planner.planning.problem import Problem
from aoi_planner.planning.ranges.discs import (
    close_enough_problem,
    service_points_of,
    with_best_points,
)
from aoi_planner.planning.ranges.fitting import fitted
from aoi_planner.planning.ranges.layout import Layout
from aoi_planner.planning.timetable import with_ages
from aoi_planner.routing.budget import Budget
from aoi_planner.routing.close_enough.problem import CloseEnoughProblem, CloseEnoughSolution
from aoi_planner.routing.close_enough.search import CloseEnoughSearch
from aoi_planner.routing.fleet.solve import NEW_ORDER_GAIN

_TRIES = 4  # How often the search goes on, when its result is in a zone or outlasts a battery.
_MOVED_M = 1.0  # A waypoint that a zone has moved by more than this stays there.
_SEARCH_SHARE = 0.85  # The search gets this share of the time that is left.
_SAFETY_FACTOR = 0.98  # A battery's limit is lowered by this factor more than seems needed.


class RangeImprover:
    """Makes plans for the vehicles that fly in a `first` one."""

    def __init__(self, problem: Problem, times: Floats, first: Plan) -> None:
        """`times` is the symmetric matrix of the problem's stops."""
        self._problem, self._first = problem, first
        members = {member.slot.vehicle: member for member in problem.members}
        self._members = [members[route.vehicle] for route in first.routes]
        self._discs = close_enough_problem(problem, times, self._members)
        self._layouts = [Layout(problem, self._discs, member) for member in self._members]

    def searched(self, budget: Budget) -> list[Plan]:
        """Return the plans that a search from the first one finds."""
        search = self._search()
        search.run(budget.share(_SEARCH_SHARE))
        return self._settled(search.solution, budget)

    def in_the_same_order(self) -> list[Plan]:
        """Return plans with the best points for the first plan's order, and that plan itself."""
        pairs = zip(self._first.routes, self._discs.vehicles, strict=True)
        plans = self._laid_out(
            [
                with_best_points(route, self._problem, self._discs, vehicle)
                for route, vehicle in pairs
            ]
        )
        routes = [
            with_ages(layout.member, replace(route, server=layout.server))
            for route, layout in zip(self._first.routes, self._layouts, strict=True)
        ]
        return [*plans, self._problem.plan_of(routes)]

    def repairs(self, budget: Budget) -> list[Plan]:
        """Return plans without faults that adapt an outdated first plan, and change little else."""
        search = self._search()
        repaired = list(filter(self._is_fit, self._laid_out(search.solution)))
        search.descend(budget)
        searched = filter(self._is_fit, self._settled(search.solution, budget))
        enough_s = min((plan.mai_s for plan in repaired), default=math.inf) / (1 + NEW_ORDER_GAIN)
        return [*repaired, *(plan for plan in searched if plan.mai_s < enough_s)]

    def _search(self) -> CloseEnoughSearch:
        """Return a search that begins with the first plan, and adds the devices that it lacks."""
        start = [
            service_points_of(route, self._problem, self._discs) for route in self._first.routes
        ]
        return CloseEnoughSearch(self._discs, start, self._problem.settings.seed)

    def _is_fit(self, plan: Plan) -> bool:
        return not any(faults(self._problem, plan))

    def _laid_out(self, solution: CloseEnoughSolution) -> list[Plan]:
        """Return the plans for a solution: without and with each loop's first waypoint."""
        plans = []
        for keeps_first in (False, True):
            with suppress(InputError):
                pairs = zip(self._layouts, solution, strict=True)
                routes = [
                    layout.route(sorties, keeps_first) for layout, sorties in pairs if sorties
                ]
                plans.append(self._problem.plan_of(routes))
        return [plan for plan in plans if plan.mai_s < math.inf]

    def _settled(self, solution: CloseEnoughSolution, budget: Budget) -> list[Plan]:
        """Return the plans for a search's solution, and for further ones while it has faults.

        A solution that outlasts a battery is also split into more sorties, if that could win.
        """
        tried, discs = [(solution, self._laid_out(solution))], self._discs
        while len(tried) <= _TRIES and all(solution):
            if (corrected := self._corrected(discs, *tried[-1])) is None:
                break
            discs, solution = corrected, self._descended(corrected, solution, budget)
            tried.append((solution, self._laid_out(solution)))
        plans = [plan for _, laid_out in tried for plan in laid_out]
        landing_s = self._members[0].capacity.landing_s
        if not landing_s:  # Without a battery, a vehicle has only one sortie.
            return plans
        for solution, laid_out in tried:
            best_s = min((plan.mai_s for plan in plans if self._is_fit(plan)), default=math.inf)
            # A split adds a landing, of which a shorter carry may win back about half.
            could_win = any(plan.mai_s + landing_s / 2 < best_s for plan in laid_out)
            if could_win and all(solution) and not budget.spent():
                parts = list(map(fitted, self._layouts, solution))
                plans += self._laid_out(parts)
                plans += self._laid_out(self._descended(discs, parts, budget))
        return plans

    def _descended(
        self, discs: CloseEnoughProblem, solution: CloseEnoughSolution, budget: Budget
    ) -> CloseEnoughSolution:
        """Return the solution after a brief search for this problem."""
        search = CloseEnoughSearch(discs, solution, self._problem.settings.seed)
        search.descend(budget)
        return search.solution

    def _corrected(
        self, discs: CloseEnoughProblem, solution: CloseEnoughSolution, plans: list[Plan]
    ) -> CloseEnoughProblem | None:
        """Return the search's problem with what a solution's plans have shown, or None if nothing.

        A waypoint that a zone has moved is fixed where it then is, and a battery that is outlasted
        gets a lower limit. A mission with too many items may have one drop-off less.
        """
        centres, radii_m = discs.centres.copy(), discs.radii_m.copy()
        for layout, sorties in zip(self._layouts, solution, strict=True):
            for visit in (visit for visit in chain(*sorties) if visit.is_waypoint and visit.node):
                point = self._problem.site.server.east_north_m(layout.open_position(visit))
                if math.dist(point, visit.point) > _MOVED_M:
                    centres[visit.node], radii_m[visit.node] = point, 0.0
        vehicles = list(discs.vehicles)
        for k, route in enumerate(plans[-1].routes if plans else ()):
            member = self._members[k]
            if over_s := member.overtime_s(route):
                longest_s = max(sortie.cycle_s for sortie in route.sorties)
                limit_m = min(vehicles[k].sortie_m, longest_s * member.slot.flight.speed_mps)
                share = _SAFETY_FACTOR / (1 + over_s / member.capacity.sortie_s)
                vehicles[k] = vehicles[k]._replace(sortie_m=share * limit_m)
            if member.excess_items(route) and route.loops > len(route.sorties):
                vehicles[k] = vehicles[k]._replace(max_loops=route.loops - 1)
        if vehicles == discs.vehicles and (radii_m == discs.radii_m).all():
            return None
        return replace(discs, centres=centres, radii_m=radii_m, vehicles=vehicles)

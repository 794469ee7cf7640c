"""Builds plans for a site whose devices or server are heard from a distance.

It first plans as if the vehicles had to fly to each device, which shares the site among them and
splits it into sorties. From there, `auto` searches for the order, the drop-offs and the points
together. Any other algorithm keeps its order and gets the best points for it. Each result is laid
out as true routes, and the freshest plan that keeps the limits is taken.
"""

import logging
from collections.abc import Sequence
from threading import Event

import numpy as np

from aoi_planner.core.arrays import Floats
from aoi_planner.model.plan import Plan
from aoi_planner.planning.fleet.vehicle_slots import VehicleSlot
from aoi_planner.planning.plan_builder import BARELY, PlanBuilder
from aoi_planner.planning.problem import Problem
from aoi_planner.planning.ranges.candidates import Candidates
from aoi_planner.planning.ranges.reach import heard_at_a_pad
from aoi_planner.routing.budget import Budget
from aoi_planner.routing.close_enough.bound import lower_bound_m, server_gaps_m
from aoi_planner.routing.close_enough.search import prepare
from aoi_planner.routing.warm_up import warm_up

_FIRST_SHARE, _FLEET_SHARE = 0.1, 0.5  # The first plan gets this share of the time limit.
_SEARCH_SHARE = 0.85  # The last search gets this share of what is left.


class RangePlanBuilder(PlanBuilder):
    """Builds plans for one problem that uses ranges."""

    def __init__(self, problem: Problem, cancel: Event | None) -> None:
        super().__init__(problem, cancel)
        self._overhead = PlanBuilder(problem, cancel)
        warm_up(logging.getLogger("aoi_planner").warning)
        if problem.settings.algorithm == "auto":
            prepare()

    def build(
        self,
        available: Sequence[VehicleSlot],
        all_slots: Sequence[VehicleSlot],
        capped: bool = False,
    ) -> Plan:
        budget = self._budget(1.0)
        self._share_the_time(available)
        overhead = self._overhead.build(available, all_slots, capped)
        return self._improved(overhead, available, all_slots, budget)

    def rebuild(
        self, available: Sequence[VehicleSlot], all_slots: Sequence[VehicleSlot], earlier: Plan
    ) -> Plan:
        """Repair the earlier plan, and change more only if that gains over 1%."""
        if kept := self._kept(earlier, available):
            return kept
        problem, vehicles = self.problem, {slot.vehicle for slot in available}
        flying = {route.vehicle for route in earlier.routes}
        budget = self._budget(1.0)
        if flying == vehicles and self._settings.algorithm == "auto":
            candidates = Candidates(problem, earlier, available, all_slots)
            search = candidates.search()
            repaired = list(filter(candidates.is_fit, candidates.plans(search.solution)))
            search.descend(budget)
            searched = filter(candidates.is_fit, candidates.mended(search.solution, budget))
            enough_s = min((plan.mai_s for plan in repaired), default=np.inf) / (1 + BARELY)
            if plans := [*repaired, *(plan for plan in searched if plan.mai_s < enough_s)]:
                return self.bounded(candidates.best(plans), available)
        self._share_the_time(available)
        overhead = self._overhead.rebuild(available, all_slots, earlier)
        return self._improved(overhead, available, all_slots, budget)

    def bound_s(self, available: Sequence[VehicleSlot]) -> float:
        return lower_bound_m(*self._ranges(available), len(available)) / self._settings.speed_mps

    def worst_device(self, slot: VehicleSlot) -> tuple[str, float]:
        gaps_m = server_gaps_m(*self._ranges([slot]))
        node = int(gaps_m[1:].argmax()) + 1
        return self.problem.stops[node].id, 3 * float(gaps_m[node]) / self._settings.speed_mps

    def _share_the_time(self, available: Sequence[VehicleSlot]) -> None:
        """Give the first plan a share of the time limit by how much of it will remain."""
        share = _FLEET_SHARE if self._needs_fleet_search(available) else _FIRST_SHARE
        is_auto = self._settings.algorithm == "auto"
        self._overhead.time_share = self.time_share * (share if is_auto else _SEARCH_SHARE)

    def _ranges(self, available: Sequence[VehicleSlot]) -> tuple[Floats, Floats]:
        """Return each node's place, and how near any plan for these vehicles must come to it."""
        problem, origin = self.problem, self.problem.site.server
        pads_m = [origin.distance_m(slot.pad) for slot in available]
        ranges_m = [min(it.range_m or 0.0 for it in stop.devices) for stop in problem.stops[1:]]
        centres = origin.offsets_m([stop.device_position for stop in problem.stops])
        return centres, np.array([max(problem.server.range_m or 0.0, *pads_m), *ranges_m])

    def _improved(
        self,
        overhead: Plan,
        available: Sequence[VehicleSlot],
        all_slots: Sequence[VehicleSlot],
        budget: Budget,
    ) -> Plan:
        """Return the best plan that is found from one whose vehicles fly to each device."""
        candidates, plans = Candidates(self.problem, overhead, available, all_slots), []
        if self._settings.algorithm == "auto":
            search = candidates.search()
            search.run(budget.share(_SEARCH_SHARE))
            plans += candidates.mended(search.solution, budget)
        if self.problem.zones or available[1:] or not any(map(candidates.is_fit, plans)):
            plans += candidates.plans(candidates.in_the_same_order())
        if not any(candidates.is_fit(plan) and plan.mai_s < overhead.mai_s for plan in plans):
            plans.append(candidates.as_it_is())
        return self.bounded(candidates.best(plans), available)

    def _is_unchanged(self, earlier: Plan, available: Sequence[VehicleSlot]) -> bool:
        problem = self.problem
        known = {
            name: it
            for route in earlier.routes
            if route.server
            for name, it in route.radios.items()
        }
        server = heard_at_a_pad(problem.server, earlier.routes[-1].pad, problem.settings.flight)
        return (
            known == {it.id: it for stop in problem.stops for it in stop.devices or (server,)}
            and earlier.server == problem.site.server
            and self._has_the_same_surroundings(earlier, available)
        )

"""Runs the search for a given set of vehicles, and turns its result into a plan.

One vehicle without an endurance gets the single-vehicle solver. Several vehicles, or one whose
route must be split into sorties, get the fleet search. The searches see only the matrix, so the
finished routes, with their detours and pads, are checked against the limits again.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from threading import Event

import numpy as np

from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position
from aoi_planner.model.flight_time import landing_s
from aoi_planner.model.mission_size import RESERVED_ITEMS
from aoi_planner.model.plan import Plan
from aoi_planner.model.route import Route, timed
from aoi_planner.model.stop import Stop
from aoi_planner.planning.fleet.capacity import CapacityLimits
from aoi_planner.planning.fleet.separation import keep_out
from aoi_planner.planning.fleet.vehicle_slots import VehicleSlot
from aoi_planner.planning.problem import Problem
from aoi_planner.planning.timetable import route_of
from aoi_planner.routing.budget import Budget
from aoi_planner.routing.fleet import solve as fleet_search
from aoi_planner.routing.fleet.problem import (
    FleetProblem,
    FleetSolution,
    VehicleCapacity,
    devices_in_schedule,
    without,
)
from aoi_planner.routing.objective import loops_of, mai, order_of_loops
from aoi_planner.routing.search_result import proves
from aoi_planner.routing.solution import Solution
from aoi_planner.routing.solve import solve

BARELY = 0.01
"""A replan keeps the old order unless its MAI is worse by more than this share."""
_TRIES = 12  # This many results of the fleet search are checked against the limits at most.


class PlanBuilder:
    """Builds plans for one problem.

    In its methods, `available` are the vehicles that may fly, and `all_slots` are those whose pads
    must be kept clear.
    """

    def __init__(self, problem: Problem, cancel: Event | None) -> None:
        self.problem = problem
        self._settings = problem.settings
        self._cancel = cancel
        self._limits = CapacityLimits(problem)
        self.time_share = 1.0
        """The share of the time limit that each search gets."""

    def build(
        self,
        available: Sequence[VehicleSlot],
        all_slots: Sequence[VehicleSlot],
        capped: bool = False,
    ) -> Plan:
        """Return a plan that is searched for from scratch.

        A lone vehicle without an endurance may get a route with more mission items than it holds,
        unless `capped` is true.
        """
        capped |= len(all_slots) > 1 or bool(self._settings.endurance_s)
        if self._needs_fleet_search(available):
            return self._shared(available, all_slots, fleet_search.solve_fleet)
        return self._alone(available[0], all_slots, None, capped)

    def rebuild(
        self, available: Sequence[VehicleSlot], all_slots: Sequence[VehicleSlot], earlier: Plan
    ) -> Plan:
        """Return a plan from a search that starts at `earlier`, or that plan if nothing changed."""
        if kept := self._kept(earlier, available):
            return kept
        problem, routes = self.problem, {route.vehicle: route for route in earlier.routes}
        before = {stop.id: stop for stop in earlier.devices}
        changed = {
            node
            for node, stop in enumerate(problem.stops[1:], 1)
            if (old := before.get(stop.id)) is None or _placed([old]) != _placed([stop])
        }
        if not self._needs_fleet_search(available):
            return self._alone(available[0], all_slots, (earlier, changed), len(all_slots) > 1)
        schedules = self._schedules([routes.get(slot.vehicle) for slot in available])
        return self._shared(
            available,
            all_slots,
            lambda fleet_problem, seed, b: fleet_search.replan(
                fleet_problem, schedules, changed, seed, b
            ),
            is_replan=True,
        )

    def bound_s(self, available: Sequence[VehicleSlot]) -> float:
        """Return a lower bound on the MAI of any plan for these vehicles.

        It allows for a vehicle's pad being nearer to its devices than the server is.
        """
        origin, speed_mps = self.problem.site.server, self._settings.speed_mps
        nearer_s = max(origin.distance_m(slot.pad) for slot in available) / speed_mps
        fleet_problem, directed = self._limits.fleet_problem(available), self.problem.directed
        if directed and self.problem.is_in_a_fleet:  # The matrix is for only one of the layers.
            fleet_problem = replace(fleet_problem, times=directed.level_s)
        return fleet_search.lower_bound_s(fleet_problem, nearer_s)

    def bounded(self, plan: Plan, available: Sequence[VehicleSlot]) -> Plan:
        """Return the plan with the lower bound for these vehicles, and whether it is optimal."""
        bound_s = min(self.bound_s(available), plan.mai_s)
        proven = proves(bound_s, plan.mai_s)
        return replace(plan, lower_bound_s=bound_s, proven_optimal=proven, single_loop_mai_s=None)

    def worst_device(self, slot: VehicleSlot) -> tuple[str, float]:
        """Return the device whose data gets oldest with a vehicle of its own, and that age."""
        ages_s = 3 * self.problem.times[0] - self.problem.credits_s + landing_s(slot.flight)
        return self.problem.stops[int(ages_s[1:].argmax()) + 1].id, float(ages_s[1:].max())

    def _needs_fleet_search(self, available: Sequence[VehicleSlot]) -> bool:
        settings = self._settings
        return len(available) > 1 or bool(settings.endurance_s and settings.algorithm == "auto")

    def _alone(
        self,
        slot: VehicleSlot,
        all_slots: Sequence[VehicleSlot],
        earlier: tuple[Plan, set[int]] | None,
        capped: bool,
    ) -> Plan:
        """Plan for one vehicle, and turn to the fleet search if the route breaks a limit.

        `earlier` is the plan to start from, with the nodes that have changed since.
        """
        problem, settings = self.problem, self._settings
        order = (
            [node for route in earlier[0].routes for node in self._order(route)] if earlier else []
        )
        solution = solve(
            problem.times,
            settings.algorithm,
            settings.max_loops or None,
            settings.time_limit_s * self.time_share or None,
            settings.seed,
            [node for node in order if node not in earlier[1]] if earlier else None,
            cancel=self._cancel,
        )
        if earlier and settings.algorithm == "auto":
            solution = self._unless_barely_better(solution, order)
        fleet_problem, loops = self._limits.fleet_problem([slot]), loops_of(solution.order)
        if settings.algorithm != "greedy" and problem.credits_s.any() and not earlier:
            loops = [fleet_problem.directed(loop) for loop in loops]
        schedules = [[loops]]
        if problem.credits_s.any() and settings.algorithm == "auto" and not earlier:
            schedules = fleet_search.repair(
                replace(fleet_problem, vehicles=[VehicleCapacity()]),
                schedules,
                settings.seed,
                self._budget(0.1),
            )
        if problem.directed:
            schedules = self._for_the_slopes([slot], schedules, earlier is not None)
        # With unequal holds, data may be carried for up to one credit less than the matrix shows.
        bound_s = (
            solution.lower_bound_s - float(problem.credits_s[1:].max()) + landing_s(slot.flight)
        )
        if problem.directed and len(all_slots) > 1:
            bound_s = self.bound_s([slot])
        plan = self._plan([slot], all_slots, schedules, bound_s)
        could_fit = len(problem.stops) + RESERVED_ITEMS <= slot.most_items and not problem.zones
        if (capped or could_fit) and self._limits.excesses(plan, [slot]):
            if settings.algorithm != "auto":
                raise InputError(
                    f"{self._limits.broken(plan, [slot])}: only auto can split a route"
                )
            return self._shared([slot], all_slots, fleet_search.solve_fleet)
        if problem.credits_s.any() or problem.directed:
            return plan
        return replace(plan, single_loop_mai_s=solution.single_loop_mai_s + landing_s(slot.flight))

    def _for_the_slopes(
        self, available: Sequence[VehicleSlot], schedules: FleetSolution, is_replan: bool
    ) -> FleetSolution:
        """Return the schedules adapted to the times in each direction.

        `auto` and `exact` search on. A single cycle may start from the order for level ground
        instead, so the result is never worse than that. The others only choose their direction.
        """
        directed, settings = self.problem.directed, self._settings
        assert directed is not None
        if settings.algorithm not in ("auto", "exact"):
            is_fixed = settings.algorithm == "greedy"
            return schedules if is_fixed else list(map(directed.turned, schedules))
        loops = (
            1 if settings.algorithm == "exact" else settings.max_loops or len(self.problem.stops)
        )
        if not (is_replan or settings.endurance_s or available[1:]):
            limit_s = 0.2 * settings.time_limit_s or None
            level = solve(
                directed.level_s, "auto", loops, limit_s, settings.seed, cancel=self._cancel
            )
            schedules = [[min(schedules[0][0], loops_of(level.order), key=directed.mai_s)]]
        vehicles = self._limits.fleet_problem(available).vehicles
        return [
            directed.improved(
                it, vehicle.sortie_s, loops, is_replan, settings.seed, self._budget(0.3)
            )
            for it, vehicle in zip(schedules, vehicles, strict=True)
        ]

    def _shared(
        self,
        available: Sequence[VehicleSlot],
        all_slots: Sequence[VehicleSlot],
        search: Callable[[FleetProblem, int, Budget], FleetSolution],
        is_replan: bool = False,
    ) -> Plan:
        """Run the fleet search, and return a plan that keeps every limit or raise `InputError`.

        The matrix knows neither the items that detours take nor the time that pads add. If those
        break a limit, the search goes on with that limit lowered.
        """
        self.check_algorithm()
        fleet_search.prepare()
        fleet_problem, budget = self._limits.fleet_problem(available), self._budget(1.0)
        self._limits.check_room(fleet_problem)
        schedules = search(fleet_problem, self._settings.seed, budget)
        for _ in range(_TRIES):
            if self.problem.directed:
                schedules = self._for_the_slopes(available, schedules, is_replan)
            plan = self._plan(available, all_slots, schedules, 0.0)
            excesses = self._limits.excesses(plan, available)
            if not excesses:
                return self.bounded(plan, available)
            if not fleet_problem.score(schedules).excess:
                fleet_problem = self._limits.tightened(
                    fleet_problem, schedules, available, excesses
                )
            schedules = fleet_search.repair(
                fleet_problem, schedules, self._settings.seed, Budget(None, self._cancel)
            )
        raise InputError(f"found no plan within the limits: {self._limits.broken(plan, available)}")

    def _plan(
        self,
        available: Sequence[VehicleSlot],
        all_slots: Sequence[VehicleSlot],
        schedules: FleetSolution,
        bound_s: float,
    ) -> Plan:
        schedules = self._pads_cleared(available, all_slots, schedules)
        routes = [
            route_of(self.problem, schedule, slot, keep_out(slot, all_slots, self._settings))
            for slot, schedule in zip(available, schedules, strict=True)
            if schedule
        ]
        plan = self.problem.plan_of(routes)
        proven = proves(bound_s, plan.mai_s)
        bound_s = plan.mai_s if proven else max(0.0, bound_s)
        return replace(plan, lower_bound_s=bound_s, proven_optimal=proven)

    def _pads_cleared(
        self,
        available: Sequence[VehicleSlot],
        all_slots: Sequence[VehicleSlot],
        schedules: FleetSolution,
    ) -> FleetSolution:
        """Give each device that is near a higher vehicle's pad to that vehicle.

        The lower vehicles must keep away from there. The device goes to the end of the higher
        vehicle's last loop, just before the server.
        """
        places = [stop.position for stop in self.problem.stops]
        for owner, slot in enumerate(available):
            if not (owner and schedules[owner]):
                continue
            radius_m = keep_out(all_slots[0], [slot], self._settings)[0].radius_m
            near = slot.pad.distances_m(places) < 1.1 * radius_m
            taken = [
                d
                for schedule in schedules[:owner]
                for d in devices_in_schedule(schedule)
                if near[d]
            ]
            if taken:
                schedules = [without(schedule, taken) for schedule in schedules]
                schedules[owner][-1][-1] += taken
        return schedules

    def check_algorithm(self) -> None:
        """Raise `InputError` unless the algorithm is `auto`, which alone plans for a fleet."""
        if self._settings.algorithm != "auto":
            raise InputError(f"{self._settings.algorithm} plans for one drone; use auto")

    def _budget(self, share: float) -> Budget:
        return Budget(self._settings.time_limit_s * self.time_share * share or None, self._cancel)

    def _kept(self, earlier: Plan, available: Sequence[VehicleSlot]) -> Plan | None:
        """Return the earlier plan if neither the fleet nor the site has changed, or else None.

        A plan from the state file is not kept either if an older version has timed it otherwise.
        """
        fleet = {*(route.vehicle for route in earlier.routes), *earlier.spare}
        if (
            fleet == {slot.vehicle for slot in available}
            and self._is_unchanged(earlier, available)
            and all(
                math.isclose(timed(route, earlier.flight).cycle_s, route.cycle_s)
                for route in earlier.routes
            )
        ):
            problem = self.problem
            return replace(earlier, unserved_at=problem.unserved_at, terrain=problem.terrain)
        return None

    def _is_unchanged(self, earlier: Plan, available: Sequence[VehicleSlot]) -> bool:
        """Return whether the earlier plan still serves every device where it is now."""
        problem, server = self.problem, earlier.routes[0].stops[0]
        devices = [member for stop in problem.stops[1:] for member in stop.members]
        return (
            not earlier.uses_ranges
            and _placed(earlier.devices) == _placed(devices)
            and (earlier.server, server.hold_s) == (problem.site.server, problem.stops[0].hold_s)
            and self._has_the_same_surroundings(earlier, available)
        )

    def _has_the_same_surroundings(self, earlier: Plan, available: Sequence[VehicleSlot]) -> bool:
        """Return whether the zones, the terrain, the limits and what is left out are as before."""
        problem = self.problem
        return (
            (earlier.zones, earlier.unserved) == (problem.site.zones, problem.unserved)
            and earlier.terrain == problem.terrain
            and not (len(available) > 1 and self._limits.excesses(earlier, available))
        )

    def _order(self, route: Route) -> list[int]:
        """Return an earlier route as an order of the present nodes, without devices that are gone.

        A node that serves several devices takes the place of its first device.
        """
        stops, nodes = self.problem.stops, self.problem.nodes
        ids = (member.id for stop in route.stops_and_passes for member in stop.members)
        return [nodes[name] for name in ids if name in nodes and stops[nodes[name]].id == name]

    def _schedules(self, routes: Sequence[Route | None]) -> FleetSolution:
        schedules = [[loops_of(self._order(s)) for s in r.sorties] if r else [] for r in routes]
        return [[sortie for sortie in schedule if sortie] for schedule in schedules]

    def _unless_barely_better(self, solution: Solution, order: list[int]) -> Solution:
        """Return the solution, but with the old order if that is complete and nearly as good.

        A change of order in flight makes the ages overshoot, so it has to be worth that.
        """
        times, loops = self.problem.times, loops_of(order)
        if np.count_nonzero(order) < len(times) - 1 or 0 < self._settings.max_loops < len(loops):
            return solution
        order = order_of_loops(loops)
        if mai(times, order) > solution.mai_s * (1 + BARELY):
            return solution
        return replace(solution, order=order)


def _placed(stops: Sequence[Stop]) -> dict[str, tuple[Position, float]]:
    """Return the position and the hold of each device. With ranges, that is not its stop's hold."""
    return {
        it.id: (it.device_position, it.hold_s if (own_s := it.devices[0].hold_s) is None else own_s)
        for it in stops
    }

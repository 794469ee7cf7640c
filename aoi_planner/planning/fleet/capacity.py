"""Applies each vehicle's limits of endurance and mission items, before a search and after it.

The search gets the limits in terms of the matrix: seconds of loops and numbers of stops for a
sortie. A finished route also has detours and a pad, and so may still break them. The limits can
then be tightened for another search.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from aoi_planner.core.errors import InputError
from aoi_planner.core.options import option
from aoi_planner.model.flight_time import climb_s, descent_s, landing_s
from aoi_planner.model.mission_size import RESERVED_ITEMS, WAIT_ITEMS, mission_items
from aoi_planner.model.plan import Plan
from aoi_planner.model.route import Route, with_waits
from aoi_planner.planning.fleet.vehicle_slots import VehicleSlot
from aoi_planner.planning.problem import Problem
from aoi_planner.routing.fleet.problem import (
    FleetProblem,
    FleetSolution,
    VehicleCapacity,
    stops_in_sortie,
)

_SAFETY_FACTOR = 0.98  # A limit is lowered by this factor more than seems needed.


class CapacityLimits:
    """Translates between the limits of real vehicles and those that the fleet search keeps to."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._settings = problem.settings
        self._wait_items = WAIT_ITEMS if problem.settings.is_confirmed else 0

    def fleet_problem(self, available: Sequence[VehicleSlot]) -> FleetProblem:
        """Return the fleet search's input. It allows for the climb, descent and reserved items."""
        vehicles = [
            VehicleCapacity(
                (slot.flight.endurance_s or math.inf)
                - climb_s(slot.flight)
                - descent_s(slot.flight),
                landing_s(slot.flight),
                slot.most_items - RESERVED_ITEMS - self._wait_items,
            )
            for slot in available
        ]
        loops = self._settings.max_loops or len(self._problem.stops)
        return FleetProblem(self._problem.times, self._problem.credits_s, vehicles, loops)

    def excesses(
        self, plan: Plan, available: Sequence[VehicleSlot]
    ) -> dict[str, tuple[float, int]]:
        """Return the seconds and the items by which each vehicle that breaks a limit is over.

        Both are 0 for a vehicle that only has too many loops.
        """
        items, excesses = {slot.vehicle: slot.most_items for slot in available}, {}
        for route in plan.routes:
            over_s = self._longest_s(plan, route) - (plan.flight.endurance_s or math.inf)
            over = mission_items(route) + self._wait_items - items[route.vehicle]
            if over_s > 1e-6 or over > 0 or 0 < self._settings.max_loops < route.loops:
                excesses[route.vehicle] = max(0.0, over_s), max(0, over)
        return excesses

    def share_that_fits(self, plan: Plan, slot: VehicleSlot) -> float:
        """Return the share of the vehicle's longest sortie that a battery lasts, up to 1."""
        route = next((it for it in plan.routes if it.vehicle == slot.vehicle), None)
        if route is None or not plan.flight.endurance_s:
            return 1.0
        vertical_s = plan.airborne_s(route, 0)[0]
        share = (plan.flight.endurance_s - vertical_s) / (self._longest_s(plan, route) - vertical_s)
        return 1.0 if share >= 1 else _SAFETY_FACTOR * share

    def _longest_s(self, plan: Plan, route: Route) -> float:
        """Return the time of the longest flight, if no answer comes at any waypoint."""
        waiting = with_waits(route, self._settings.wait_s, plan.flight)
        return max(plan.airborne_s(waiting))

    def tightened(
        self,
        fleet_problem: FleetProblem,
        schedules: FleetSolution,
        available: Sequence[VehicleSlot],
        excesses: dict[str, tuple[float, int]],
    ) -> FleetProblem:
        """Return the problem with each broken limit lowered below what `schedules` use of it."""
        vehicles = []
        for slot, vehicle, schedule in zip(
            available, fleet_problem.vehicles, schedules, strict=True
        ):
            over_s, over = excesses.get(slot.vehicle, (0.0, 0))
            if over_s:
                longest_s = max(sum(map(fleet_problem.loop_s, sortie)) for sortie in schedule)
                vehicle = replace(vehicle, sortie_s=longest_s - 1.5 * over_s)
                if self._settings.wait_s:  # The waits get fewer as the sortie gets shorter.
                    allowed_s = self.fleet_problem([slot]).vehicles[0].sortie_s
                    share = _SAFETY_FACTOR * allowed_s / (allowed_s + over_s)
                    vehicle = replace(vehicle, sortie_s=share * longest_s)
            if over:
                most = max(map(stops_in_sortie, schedule))
                vehicle = replace(vehicle, most_stops=most - over)
            vehicles.append(vehicle)
        return replace(fleet_problem, vehicles=vehicles)

    def broken(self, plan: Plan, available: Sequence[VehicleSlot]) -> str:
        """Return the words for the first limit that the plan breaks. It must break one."""
        vehicle, (over_s, over) = next(iter(self.excesses(plan, available).items()))
        loops = f" with {option('max_loops')} as it is" if self._settings.max_loops else ""
        if over_s:
            needed_s = math.ceil(plan.flight.endurance_s + over_s)
            return f"{vehicle} would need an endurance of {needed_s} s{loops}"
        return f"{vehicle} would need {over} more mission items" if over else "it needs more loops"

    def check_room(self, fleet_problem: FleetProblem) -> None:
        """Raise `InputError` if the vehicles' missions together cannot hold all the stops.

        That is not checked with an endurance, where each sortie is a mission of its own.
        """
        spots, room = (
            len(self._problem.stops) - 1,
            sum(d.most_stops - 1 for d in fleet_problem.vehicles),
        )
        if spots > room and not self._settings.endurance_s:
            raise InputError(
                f"{len(fleet_problem.vehicles)} drones hold missions for {room:g} of the "
                f"{spots} stops: add drones, or raise {option('max_items')} if they hold more"
            )

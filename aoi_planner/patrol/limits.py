"""What each drone's battery and mission memory allow, before a search and after it."""

import math
from collections.abc import Sequence
from dataclasses import replace

from aoi_planner.patrol.berths import Berth
from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.flight_time import climb_s, descent_s, landing_s
from aoi_planner.patrol.plan import OTHER_ITEMS, Plan, mission_items
from aoi_planner.patrol.problem import Problem
from aoi_planner.routing.crew import Crew, Drone, Roster, stops_in_sortie


class Limits:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._settings = problem.settings

    def crew(self, able: Sequence[Berth]) -> Crew:
        drones = [
            Drone(
                (berth.flight.endurance_s or math.inf)
                - climb_s(berth.flight)
                - descent_s(berth.flight),
                landing_s(berth.flight),
                berth.most_items - OTHER_ITEMS,
            )
            for berth in able
        ]
        loops = self._settings.max_loops or len(self._problem.stops)
        return Crew(self._problem.times, self._problem.credits_s, drones, loops)

    def excesses(self, plan: Plan, able: Sequence[Berth]) -> dict[str, tuple[float, int]]:
        """For each drone that breaks a limit: by how many seconds, and by how many items."""
        items, excesses = {berth.vehicle: berth.most_items for berth in able}, {}
        for route in plan.routes:
            over_s = max(plan.airborne_s(route)) - (plan.flight.endurance_s or math.inf)
            over = mission_items(route) - items[route.vehicle]
            if over_s > 1e-6 or over > 0 or 0 < self._settings.max_loops < route.loops:
                excesses[route.vehicle] = max(0.0, over_s), max(0, over)
        return excesses

    def tightened(
        self,
        crew: Crew,
        roster: Roster,
        able: Sequence[Berth],
        excesses: dict[str, tuple[float, int]],
    ) -> Crew:
        drones = []
        for berth, drone, duty in zip(able, crew.drones, roster, strict=True):
            over_s, over = excesses.get(berth.vehicle, (0.0, 0))
            if over_s:
                longest_s = max(sum(map(crew.loop_s, sortie)) for sortie in duty)
                drone = replace(drone, sortie_s=longest_s - 1.5 * over_s)
            if over:
                most = max(map(stops_in_sortie, duty))
                drone = replace(drone, most_stops=most - over)
            drones.append(drone)
        return replace(crew, drones=drones)

    def broken(self, plan: Plan, able: Sequence[Berth]) -> str:
        vehicle, (over_s, over) = next(iter(self.excesses(plan, able).items()))
        loops = " with --max-loops as it is" * bool(self._settings.max_loops)
        if over_s:
            needed_s = math.ceil(plan.flight.endurance_s + over_s)
            return f"{vehicle} would need an endurance of {needed_s} s{loops}"
        return f"{vehicle} would need {over} more mission items" if over else "it needs more loops"

    def check_room(self, crew: Crew) -> None:
        spots, room = len(self._problem.stops) - 1, sum(d.most_stops - 1 for d in crew.drones)
        if spots > room and not self._settings.endurance_s:
            raise InputError(
                f"{len(crew.drones)} drones hold missions for {room:g} of the {spots} stops: "
                "add drones, or raise --max-items if they hold more"
            )

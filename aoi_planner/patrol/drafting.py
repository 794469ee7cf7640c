"""One search for a given set of drones, and the plan that it gives."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from threading import Event

import numpy as np

from aoi_planner.patrol.berths import Berth, keep_out
from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.flight_time import landing_s
from aoi_planner.patrol.geodesy import Position
from aoi_planner.patrol.limits import Limits
from aoi_planner.patrol.plan import OTHER_ITEMS, Plan, Route, Stop, mai_of
from aoi_planner.patrol.problem import Problem
from aoi_planner.patrol.timetable import route_of
from aoi_planner.routing import fleets
from aoi_planner.routing.budget import Budget
from aoi_planner.routing.crew import Crew, Drone, Roster, devices_in_duty, without
from aoi_planner.routing.found import proves
from aoi_planner.routing.objective import loops_of, mai
from aoi_planner.routing.solution import Solution
from aoi_planner.routing.solve import solve

_BARELY = 0.01
_TRIES = 5


class Drafter:
    """`able` are the drones that may fly, and `everyone` those whose pads must be kept clear."""

    def __init__(self, problem: Problem, cancel: Event | None) -> None:
        self.problem = problem
        self._settings = problem.settings
        self._cancel = cancel
        self._limits = Limits(problem)
        self.time_share = 1.0
        """Of the time limit, for each search."""

    def draft(self, able: Sequence[Berth], everyone: Sequence[Berth], capped: bool = False) -> Plan:
        """A lone drone without a battery is held to its items only if `capped`."""
        capped |= len(everyone) > 1 or bool(self._settings.endurance_s)
        if self._needs_crew(able):
            return self._shared(able, everyone, fleets.share)
        return self._alone(able[0], everyone, None, capped)

    def redraft(self, able: Sequence[Berth], everyone: Sequence[Berth], earlier: Plan) -> Plan:
        problem, routes = self.problem, {route.vehicle: route for route in earlier.routes}
        before = {stop.id: stop for stop in earlier.devices}
        changed = {
            node
            for node, stop in enumerate(problem.stops[1:], 1)
            if (old := before.get(stop.id)) is None
            or (old.position, old.hold_s) != (stop.position, stop.hold_s)
        }
        same_fleet = {*routes, *earlier.spare} == {berth.vehicle for berth in able}
        if same_fleet and self._is_unchanged(earlier, able):
            return replace(earlier, unserved_at=problem.unserved_at)
        if not self._needs_crew(able):
            return self._alone(able[0], everyone, (earlier, changed), len(everyone) > 1)
        roster = self._roster([routes.get(berth.vehicle) for berth in able])
        return self._shared(
            able, everyone, lambda crew, seed, b: fleets.share_again(crew, roster, changed, seed, b)
        )

    def bound_s(self, able: Sequence[Berth]) -> float:
        """A drone's own pad may be nearer to its devices than the server is."""
        origin, speed_mps = self.problem.site.server, self._settings.speed_mps
        nearer_s = max(origin.distance_m(berth.pad) for berth in able) / speed_mps
        return fleets.lower_bound_s(self._limits.crew(able), nearer_s)

    def bounded(self, plan: Plan, able: Sequence[Berth]) -> Plan:
        bound_s = min(self.bound_s(able), plan.mai_s)
        proven = proves(bound_s, plan.mai_s)
        return replace(plan, lower_bound_s=bound_s, proven_optimal=proven, single_loop_mai_s=None)

    def hardest(self, berth: Berth) -> tuple[str, float]:
        """The device whose data gets oldest when it has a drone of its own, and that age."""
        ages_s = 3 * self.problem.times[0] - self.problem.credits_s + landing_s(berth.flight)
        return self.problem.stops[int(ages_s[1:].argmax()) + 1].id, float(ages_s[1:].max())

    def _needs_crew(self, able: Sequence[Berth]) -> bool:
        settings = self._settings
        return len(able) > 1 or bool(settings.endurance_s and settings.algorithm == "auto")

    def _alone(
        self,
        berth: Berth,
        everyone: Sequence[Berth],
        earlier: tuple[Plan, set[int]] | None,
        capped: bool,
    ) -> Plan:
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
        crew, loops = self._limits.crew([berth]), loops_of(solution.order)
        if settings.algorithm != "greedy" and problem.credits_s.any() and not earlier:
            loops = [crew.directed(loop) for loop in loops]
        roster = [[loops]]
        if problem.credits_s.any() and settings.algorithm == "auto" and not earlier:
            roster = fleets.mend(
                replace(crew, drones=[Drone()]), roster, settings.seed, self._budget(0.1)
            )
        # Unequal holds shift the carry by up to this, which the matrix does not show.
        bound_s = (
            solution.lower_bound_s - float(problem.credits_s[1:].max()) + landing_s(berth.flight)
        )
        plan = self._plan([berth], everyone, roster, bound_s)
        could_fit = len(problem.stops) + OTHER_ITEMS <= berth.most_items and not problem.site.zones
        if (capped or could_fit) and self._limits.excesses(plan, [berth]):
            if settings.algorithm != "auto":
                raise InputError(
                    f"{self._limits.broken(plan, [berth])}: only auto can split a route"
                )
            return self._shared([berth], everyone, fleets.share)
        single_s = (
            None
            if problem.credits_s.any()
            else solution.single_loop_mai_s + landing_s(berth.flight)
        )
        return replace(plan, single_loop_mai_s=single_s)

    def _shared(
        self,
        able: Sequence[Berth],
        everyone: Sequence[Berth],
        search: Callable[[Crew, int, Budget], Roster],
    ) -> Plan:
        """Detours take items, and pads take time, that the matrix does not know of. If they break
        a limit, the search goes on with that limit lowered."""
        self.check_algorithm()
        fleets.prepare()
        crew, budget = self._limits.crew(able), self._budget(1.0)
        self._limits.check_room(crew)
        roster = search(crew, self._settings.seed, budget)
        for _ in range(_TRIES):
            plan = self._plan(able, everyone, roster, 0.0)
            excesses = self._limits.excesses(plan, able)
            if not excesses:
                return self.bounded(plan, able)
            if not crew.score(roster).excess:
                crew = self._limits.tightened(crew, roster, able, excesses)
            roster = fleets.mend(crew, roster, self._settings.seed, Budget(None, self._cancel))
        raise InputError(f"found no plan within the limits: {self._limits.broken(plan, able)}")

    def _plan(
        self, able: Sequence[Berth], everyone: Sequence[Berth], roster: Roster, bound_s: float
    ) -> Plan:
        site, roster = self.problem.site, self._pads_cleared(able, everyone, roster)
        routes = tuple(
            route_of(self.problem, duty, berth, keep_out(berth, everyone, self._settings))
            for berth, duty in zip(able, roster, strict=True)
            if duty
        )
        mai_s = mai_of(routes)
        proven = proves(bound_s, mai_s)
        return Plan(
            self._settings.algorithm,
            mai_s,
            mai_s if proven else max(0.0, bound_s),
            proven,
            self._settings.flight,
            routes,
            zones=site.zones,
            origin=site.server,
            unserved=self.problem.unserved,
            unserved_at=self.problem.unserved_at,
        )

    def _pads_cleared(
        self, able: Sequence[Berth], everyone: Sequence[Berth], roster: Roster
    ) -> Roster:
        """A device under a higher drone's pad goes to that drone, just before its server."""
        places = [stop.position for stop in self.problem.stops]
        for owner, berth in enumerate(able):
            if not (owner and roster[owner]):
                continue
            radius_m = keep_out(everyone[0], [berth], self._settings)[0].radius_m
            near = berth.pad.distances_m(places) < 1.1 * radius_m
            taken = [d for duty in roster[:owner] for d in devices_in_duty(duty) if near[d]]
            if taken:
                roster = [without(duty, taken) for duty in roster]
                roster[owner][-1][-1] += taken
        return roster

    def check_algorithm(self) -> None:
        if self._settings.algorithm != "auto":
            raise InputError(f"{self._settings.algorithm} plans for one drone; use auto")

    def _budget(self, share: float) -> Budget:
        return Budget(self._settings.time_limit_s * self.time_share * share or None, self._cancel)

    def _is_unchanged(self, earlier: Plan, able: Sequence[Berth]) -> bool:
        """Return whether the earlier plan still serves every device where it is now."""
        problem, server = self.problem, earlier.routes[0].stops[0]
        devices = [member for stop in problem.stops[1:] for member in stop.members]
        return (
            _placed(earlier.devices) == _placed(devices)
            and (earlier.server, server.hold_s) == (problem.site.server, problem.stops[0].hold_s)
            and (earlier.zones, earlier.unserved) == (problem.site.zones, problem.unserved)
            and not (len(able) > 1 and self._limits.excesses(earlier, able))
        )

    def _order(self, route: Route) -> list[int]:
        """What is left of a route. A spot is where its first device is now."""
        stops, nodes = self.problem.stops, self.problem.nodes
        ids = (member.id for stop in route.stops for member in stop.members)
        return [nodes[name] for name in ids if name in nodes and stops[nodes[name]].id == name]

    def _roster(self, routes: Sequence[Route | None]) -> Roster:
        duties = [[loops_of(self._order(s)) for s in r.sorties] if r else [] for r in routes]
        return [[sortie for sortie in duty if sortie] for duty in duties]

    def _unless_barely_better(self, solution: Solution, order: list[int]) -> Solution:
        """A change of order costs ages in flight, so the old one stays if it is nearly as good."""
        times, loops = self.problem.times, loops_of(order)
        if np.count_nonzero(order) < len(times) - 1 or 0 < self._settings.max_loops < len(loops):
            return solution
        order = [node for loop in loops for node in (0, *loop)]
        if mai(times, order) > solution.mai_s * (1 + _BARELY):
            return solution
        return replace(solution, order=order)


def _placed(devices: Sequence[Stop]) -> dict[str, tuple[Position, float]]:
    return {device.id: (device.position, device.hold_s) for device in devices}

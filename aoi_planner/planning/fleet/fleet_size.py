"""Decides how many of the vehicles fly, and how they are kept apart.

The search is a heuristic, and each further vehicle takes room from the others and may bring more
zones into play. So smaller fleets are tried too, each as if the other vehicles did not exist, and
more vehicles never give a worse plan. A fleet takes its vehicles from the front of the list.

The searches are imported late, so that bad input is refused before the compiler has loaded.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache
from itertools import islice
from threading import Event

from aoi_planner.core.errors import InputError
from aoi_planner.model.plan import Plan
from aoi_planner.model.separation import Separation
from aoi_planner.planning.fleet.layout import Fleet, FleetLayout
from aoi_planner.planning.fleet.sectors import divisions
from aoi_planner.planning.limits import LimitError, check_limits, check_room
from aoi_planner.planning.problem import Problem
from aoi_planner.planning.replanning.earlier_plan import kept_plan
from aoi_planner.planning.travel_times import TravelTimes

_THOROUGH_UP_TO = 1000  # A site is large if its device stops times its vehicles exceed this.
_CLEARLY_WORSE = 1.02  # On a large site, the tries end at an MAI this many times the best.
_DIVISIONS = 3  # So many divisions into sectors are tried at most, until one serves every device.
_FOR_TAKEOVER = 1.1  # A running fleet accepts this many times the MAI to have a layer for everyone.


class FleetSizes:
    """Plans one site for fleets of different sizes."""

    def __init__(self, fleet: Fleet, cancel: Event | None) -> None:
        self._fleet, self._cancel = fleet, cancel
        self._time_limit_s = fleet.settings.time_limit_s
        self._problem, self._lone_times = cache(self._new_problem), cache(TravelTimes)
        self._bound_s = cache(self._new_bound_s)
        self._refusals: list[InputError] = []

    def best(self, earlier: Plan | None) -> Plan:
        """Return the best plan for these vehicles or fewer, or raise `InputError`.

        The search starts from an `earlier` plan if the vehicles still have its slots. Other fleets
        are then tried only if they would serve more devices.
        """
        fleet, best, last = self._fleet, None, None
        if earlier and fleet.has_slots_of(earlier):
            with self._noting_refusals():
                problem = self._problem(earlier.separation, fleet.available)
                best = kept_plan(problem, earlier) or self._plan(problem, earlier, 1.0)
        uses_all = best and not (
            fleet.is_free and (best.separation.layers or math.inf) < fleet.available
        )
        is_settled = bool(uses_all or self._time_limit_s or not all(fleet.most_items.values()))
        for count in range(min(fleet.available, len(fleet.site.devices)) or 1, 0, -1):
            if best and not self._may_serve_more(best):
                is_large = len(best.devices) * fleet.available > _THOROUGH_UP_TO
                if is_settled or (is_large and last and last.mai_s > best.mai_s * _CLEARLY_WORSE):
                    break
                if is_large and last and count >= len(last.routes):
                    continue
            if plan := self._best_of_size(count, best):
                best, last = plan if best is None or self._is_better(plan, best) else best, plan
        if best is None:
            # The largest fleet comes nearest to the limits, and the smallest reaches the most.
            broken = [error for error in self._refusals if isinstance(error, LimitError)]
            raise broken[0] if broken else self._refusals[-1]
        return best

    def fewest(self, target_s: float) -> Plan:
        """Return a plan with the fewest vehicles that meet the target, or raise `InputError`."""
        from aoi_planner.planning.bounds import stalest_device

        problem, most = self._lone_problem, self._fleet.available
        name, least_s = stalest_device(problem, self._lone_times(problem).fleet)
        if least_s > target_s:
            raise InputError(
                f"no number of drones gives an MAI of {target_s:g} s: even with a drone of its "
                f"own, the data of {name!r} gets {least_s:.1f} s old"
            )
        spots = len(problem.stops) - 1
        counts = list(range(1, min(most, spots) + 1))
        while counts[1:] and self._bound_s(problem, counts[0]) > target_s:
            del counts[0]
        in_turn = not self._time_limit_s
        self._time_limit_s /= len(counts).bit_length()
        plans: list[Plan] = []
        while counts:  # One more at a time while that is quick, and else by halves.
            place = 0 if in_turn and spots * counts[0] <= _THOROUGH_UP_TO else len(counts) // 2
            plan = self._best_of_size(counts[place], None)
            plans += [plan] if plan and not self._may_serve_more(plan) else []
            is_met = plans[-1:] == [plan] and plans[-1].mai_s <= target_s
            counts = counts[:place] if is_met else counts[place + 1 :]
        if enough := [plan for plan in plans if plan.mai_s <= target_s]:
            return min(enough, key=lambda plan: len(plan.routes))
        best = min(plans, key=lambda plan: plan.mai_s, default=None)
        found = (
            f"the best is {best.mai_s:.1f} s with {len(best.routes)}"
            if best
            else "none keeps the limits"
        )
        drones = f"{most} drones" if most > 1 else "1 drone"
        raise InputError(f"found no plan for an MAI of {target_s:g} s with up to {drones}: {found}")

    def _best_of_size(self, count: int, rival: Plan | None) -> Plan | None:
        """Return the best plan for so many vehicles, or None if none could beat the rival."""
        best, separations = None, [*self._sectors(count), self._fleet.separation_for(count)]
        for separation in separations:
            with self._noting_refusals():
                problem = self._problem(separation, count)
                is_new = len(problem.members) == count  # Or else it is that of a smaller fleet.
                if is_new and self._could_beat(problem, best) and self._could_beat(problem, rival):
                    plan = self._plan(problem, None, 1 / len(separations))
                    best = plan if best is None or self._is_better(plan, best) else best
        return best

    def _sectors(self, count: int) -> list[Separation]:
        """Return a separation by sectors that serves all that a lone vehicle does, if any."""
        fleet = self._fleet
        if not (fleet.terrain and fleet.is_free and count > 1):
            return []
        with suppress(InputError):
            lone, layered = self._lone_problem, FleetLayout(fleet, Separation(count), count)
            vehicles = [
                replace(lone.lone_member, slot=slot, surroundings=layered.around(slot)).capacity
                for slot in layered.flying
            ]
            found = divisions(lone, self._lone_times(lone), vehicles, layered.inner_m)
            for sectors_deg in islice(found if len(vehicles) == count else (), _DIVISIONS):
                with suppress(InputError):
                    problem = self._problem(Separation(count, sectors_deg), count)
                    if problem.unserved.keys() <= lone.unserved.keys():
                        return [problem.layout.separation]
        return []

    def _plan(self, problem: Problem, earlier: Plan | None, time_share: float) -> Plan:
        """Return the problem's plan, or raise `LimitError`.

        A lone vehicle that never lands may get more mission items than it holds, which its summary
        and its bridge report. The plan's bound holds for all available vehicles, spare or not.
        """
        from aoi_planner.planning.bounds import with_bound
        from aoi_planner.planning.pipeline import Pipeline

        fleet, limit_s = self._fleet, time_share * self._time_limit_s
        is_limited = len(fleet.most_items) > 1 or problem.settings.endurance_s
        if is_limited:
            check_room(problem)
        plan = Pipeline(problem, self._lone_times(problem), limit_s, self._cancel).plan(earlier)
        if is_limited:
            check_limits(problem, plan)
        if len(problem.members) == fleet.available or problem.settings.target_mai_s:
            return plan
        bound_s = self._bound_s(problem, fleet.available)
        return with_bound(replace(plan, single_loop_mai_s=None), bound_s)

    def _could_beat(self, problem: Problem, rival: Plan | None) -> bool:
        if rival is None or not rival.unserved.keys() <= problem.unserved.keys():
            return True
        if problem.unserved.keys() != rival.unserved.keys():
            return False
        return self._bound_s(problem, len(problem.members)) <= self._cost_s(rival) * (1 + 1e-9)

    def _is_better(self, plan: Plan, rival: Plan) -> bool:
        """Return whether a plan serves a device that its rival leaves out, or is as fresh."""
        if plan.unserved.keys() != rival.unserved.keys():
            return not rival.unserved.keys() <= plan.unserved.keys()
        return (self._cost_s(plan), len(plan.routes)) <= (self._cost_s(rival), len(rival.routes))

    def _cost_s(self, plan: Plan) -> float:
        """Return the MAI, raised if a running fleet could not take over from a lost vehicle."""
        fleet, separation = self._fleet, plan.separation
        has_all = separation == fleet.separation_for(fleet.available)
        return round(plan.mai_s, 6) * (_FOR_TAKEOVER if fleet.pads and not has_all else 1.0)

    def _may_serve_more(self, plan: Plan) -> bool:
        """Return whether a lone vehicle would serve a device that the plan leaves out."""
        if plan.unserved and self._fleet.is_free:
            with suppress(InputError):
                return not plan.unserved.keys() <= self._lone_problem.unserved.keys()
        return False

    def _new_bound_s(self, problem: Problem, count: int) -> float:
        from aoi_planner.planning.bounds import lower_bound_s

        return lower_bound_s(problem, self._lone_times(problem), self._fleet.slots(count))

    @contextmanager
    def _noting_refusals(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self._refusals.append(error)

    @property
    def _lone_problem(self) -> Problem:
        return self._problem(self._fleet.separation_for(1), 1)

    def _new_problem(self, separation: Separation, count: int) -> Problem:
        return Problem(
            self._fleet.site, self._fleet.settings, FleetLayout(self._fleet, separation, count)
        )

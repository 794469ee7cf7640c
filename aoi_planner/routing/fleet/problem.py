"""Defines the routing problem for vehicles with limits, its solutions and their scores.

A solution gives each vehicle a schedule. A schedule is a list of sorties, a sortie is a list of
loops, and a loop is a list of devices. A vehicle's MAI is the time of its loops and landings plus
its longest carry, which is the longest that it carries a device's data to the server. The fleet's
MAI is the largest of any vehicle.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from aoi_planner.core.arrays import Floats
from aoi_planner.routing.objective import leg_times

Loop = list[int]
"""The devices of one loop in the order of their visits, without the server."""
Sortie = list[Loop]
"""The loops between two landings."""
VehicleSchedule = list[Sortie]
"""The sorties of one vehicle's cycle. A spare has none."""
FleetSolution = list[VehicleSchedule]
"""One schedule for each vehicle, in the order of `FleetProblem.vehicles`."""


@dataclass(frozen=True)
class VehicleCapacity:
    """Holds what one vehicle can do in a sortie, and what a landing costs it."""

    sortie_s: float = math.inf
    """The longest total time of the loops that are flown on one battery."""
    landing_s: float = 0.0
    """The time that a descent, a swap and a climb add to the cycle."""
    most_stops: float = math.inf
    """The most stops in one sortie, including those at the server."""


class Score(NamedTuple):
    """Rates a schedule or a solution. Scores compare field by field, and lower is better."""

    excess: float
    """The sum of the seconds, stops and loops beyond the limits. It is 0 if all are kept."""
    mai_s: float
    """The largest MAI of any vehicle."""
    total_s: float
    """The sum of the vehicles' MAIs."""


@dataclass(frozen=True)
class FleetProblem:
    """Holds the travel times and the vehicles' limits, and scores solutions against them."""

    times: Floats
    credits_s: Floats
    """The time, besides the first leg, that a loop saves on its carry by beginning at each device.

    The matrix holds half of the hold at each end of a leg, but a visit counts when its hold ends.
    """
    vehicles: Sequence[VehicleCapacity]
    max_loops: int
    """The most loops that each vehicle may fly in its cycle."""

    def loop_s(self, loop: Loop) -> float:
        """Return the time from the server through the loop's devices and back."""
        return sum(leg_times(self.times, [0, *loop]))

    def lead_s(self, device: int) -> float:
        """Return how much shorter a loop's carry is than its time, if it begins at this device."""
        return float(self.times[0, device] + self.credits_s[device])

    def directed(self, loop: Loop) -> Loop:
        """Return the loop in the direction that has the shorter carry."""
        return loop[::-1] if self.lead_s(loop[-1]) > self.lead_s(loop[0]) else loop

    def schedule_score(self, schedule: VehicleSchedule, vehicle: VehicleCapacity) -> Score:
        """Return the score of one vehicle's schedule, with its loops flown as they are listed."""
        excess = max(0.0, sum(map(len, schedule)) - self.max_loops)
        cycle_s = carry_s = 0.0
        for sortie in schedule:
            loops_s = [self.loop_s(loop) for loop in sortie]
            cycle_s += sum(loops_s) + vehicle.landing_s
            for loop, loop_s in zip(sortie, loops_s, strict=True):
                carry_s = max(carry_s, loop_s - self.lead_s(loop[0]))
            excess += max(0.0, sum(loops_s) - vehicle.sortie_s - 1e-9)
            excess += max(0.0, stops_in_sortie(sortie) - vehicle.most_stops)
        return Score(excess, cycle_s + carry_s, cycle_s + carry_s)

    def score(self, solution: FleetSolution) -> Score:
        """Return the score of the whole fleet."""
        scores = [self.schedule_score(*pair) for pair in zip(solution, self.vehicles, strict=True)]
        excess, ages_s, _ = zip(*scores, strict=True)
        return Score(sum(excess), max(ages_s), sum(ages_s))

    def packed(self, loops: Sequence[Loop], vehicle: VehicleCapacity) -> VehicleSchedule:
        """Pack the loops into few sorties by first fit, taking the longest loops first.

        Each loop is turned to its better direction. One that fits nowhere gets a sortie of its own.
        """
        schedule: VehicleSchedule = []
        for loop in sorted(map(self.directed, loops), key=self.loop_s, reverse=True):
            fits = (sortie for sortie in schedule if self._fits([*sortie, loop], vehicle))
            if (sortie := next(fits, None)) is None:
                schedule.append([loop])
            else:
                sortie.append(loop)
        return schedule

    def _fits(self, sortie: Sortie, vehicle: VehicleCapacity) -> bool:
        if vehicle.sortie_s == math.inf:  # Without a battery it never lands, whatever it takes.
            return True
        stops = stops_in_sortie(sortie)
        return sum(map(self.loop_s, sortie)) <= vehicle.sortie_s and stops <= vehicle.most_stops


def stops_in_sortie(sortie: Sortie) -> int:
    """Return the number of stops: one at each device, and one at the server for each loop."""
    return sum(map(len, sortie)) + len(sortie)


def loops_in_solution(solution: FleetSolution) -> list[Loop]:
    return [loop for schedule in solution for loop in loops_in_schedule(schedule)]


def loops_in_schedule(schedule: VehicleSchedule) -> list[Loop]:
    return [loop for sortie in schedule for loop in sortie]


def devices_in_schedule(schedule: VehicleSchedule) -> list[int]:
    return [device for loop in loops_in_schedule(schedule) for device in loop]


def without(schedule: VehicleSchedule, devices: Sequence[int]) -> VehicleSchedule:
    """Return a copy without these devices, and without the loops and sorties left empty."""
    kept = [[[d for d in loop if d not in devices] for loop in sortie] for sortie in schedule]
    return [[loop for loop in sortie if loop] for sortie in kept if any(sortie)]

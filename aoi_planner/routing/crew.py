"""Drones with batteries: what they can do, what they are given to fly, and how good that is."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from aoi_planner.routing.arrays import Floats
from aoi_planner.routing.objective import leg_times

Loop = list[int]
Sortie = list[Loop]
"""The loops between two landings."""
Duty = list[Sortie]
"""One drone's cycle."""
Roster = list[Duty]


@dataclass(frozen=True)
class Drone:
    sortie_s: float = math.inf
    """The most loop time on one battery."""
    landing_s: float = 0.0
    """What a descent, a swap and a climb add to the cycle."""
    most_stops: float = math.inf
    """In one sortie, the server's included."""


class Score(NamedTuple):
    """Lower is better, field by field."""

    excess: float
    """Zero if every limit is kept."""
    mai_s: float
    total_s: float


@dataclass(frozen=True)
class Crew:
    """A drone's MAI is its loops, its landings and its longest carry."""

    times: Floats
    credits_s: Floats
    """For each device: what a loop that begins with it saves on its carry, beside its first leg.

    The matrix holds half of the hold at each end of a leg, but a visit counts when its hold ends.
    """
    drones: Sequence[Drone]
    max_loops: int
    """For each drone."""

    def loop_s(self, loop: Loop) -> float:
        return sum(leg_times(self.times, [0, *loop]))

    def lead_s(self, device: int) -> float:
        return float(self.times[0, device] + self.credits_s[device])

    def directed(self, loop: Loop) -> Loop:
        return loop[::-1] if self.lead_s(loop[-1]) > self.lead_s(loop[0]) else loop

    def duty_score(self, duty: Duty, drone: Drone) -> Score:
        excess = max(0.0, sum(map(len, duty)) - self.max_loops)
        cycle_s = carry_s = 0.0
        for sortie in duty:
            loops_s = [self.loop_s(loop) for loop in sortie]
            cycle_s += sum(loops_s) + drone.landing_s
            for loop, loop_s in zip(sortie, loops_s, strict=True):
                carry_s = max(carry_s, loop_s - self.lead_s(loop[0]))
            excess += max(0.0, sum(loops_s) - drone.sortie_s - 1e-9)
            excess += max(0.0, stops_in_sortie(sortie) - drone.most_stops)
        return Score(excess, cycle_s + carry_s, cycle_s + carry_s)

    def score(self, roster: Roster) -> Score:
        scores = [self.duty_score(*pair) for pair in zip(roster, self.drones, strict=True)]
        excess, ages_s, _ = zip(*scores, strict=True)
        return Score(sum(excess), max(ages_s), sum(ages_s))

    def packed(self, loops: Sequence[Loop], drone: Drone) -> Duty:
        """As few sorties as first-fit finds, the longest loops first."""
        duty: Duty = []
        for loop in sorted(map(self.directed, loops), key=self.loop_s, reverse=True):
            fits = (sortie for sortie in duty if self._fits([*sortie, loop], drone))
            if (sortie := next(fits, None)) is None:
                duty.append([loop])
            else:
                sortie.append(loop)
        return duty

    def _fits(self, sortie: Sortie, drone: Drone) -> bool:
        if drone.sortie_s == math.inf:  # Without a battery it never lands, whatever it takes.
            return True
        stops = stops_in_sortie(sortie)
        return sum(map(self.loop_s, sortie)) <= drone.sortie_s and stops <= drone.most_stops


def stops_in_sortie(sortie: Sortie) -> int:
    """Each loop has one at the server."""
    return sum(map(len, sortie)) + len(sortie)


def loops_in_roster(roster: Roster) -> list[Loop]:
    return [loop for duty in roster for loop in loops_in_duty(duty)]


def loops_in_duty(duty: Duty) -> list[Loop]:
    return [loop for sortie in duty for loop in sortie]


def devices_in_duty(duty: Duty) -> list[int]:
    return [device for loop in loops_in_duty(duty) for device in loop]


def without(duty: Duty, devices: Sequence[int]) -> Duty:
    """A copy, without the loops and sorties that are left empty."""
    kept = [[[d for d in loop if d not in devices] for loop in sortie] for sortie in duty]
    return [[loop for loop in sortie if loop] for sortie in kept if any(sortie)]

"""Changing route in flight, beside a plain restart. The flights are played visit by visit.

One move: 300 sites of 20 devices in the paper's model. On a steady patrol, at a random moment, one
device is put at a random new place of its layout. The figure is the peak age during the change,
over the larger of the two MAIs.

Frequent moves: the same every tenth of a lap for 20 laps, on 18 sites of 8 and 20 devices. A device
goes all the way to its new place, or a part of it. The figure is the longest time between
two visits of a device, in cycles: the mean cycle time of the plans in force meanwhile.
"""

import itertools
import random

import numpy as np

from aoi_planner.flight.mission.best_join import best_join, same_target
from aoi_planner.model.ages import AgeMeter
from aoi_planner.model.join import Join
from aoi_planner.model.site import Site
from aoi_planner.planning.planner import make_plan
from aoi_planner.planning.settings import PlanSettings
from aoi_planner.reproduction.scenarios import LAYOUTS, SPEED_MPS
from common import header, positions, row, warm_up

WAYS = {
    "the best join": lambda *state: best_join(*state, room=400),
    "the same without lead-ins": lambda *state: best_join(*state, room=0),
    "keeping the target": lambda plan, *state: Join(same_target(state[-1], plan.routes[0].flown)),
    "a plain restart": lambda *_: Join(0),
}
MOVES = {"30% of the way": 0.3, "Anywhere": 1.0}
CYCLES = {"One loop": 1, "Drop-offs": 0}


class Drone:
    def __init__(self, plan, choose):
        self.meter, self.here, self.now_s, self.peak_s = AgeMeter(), plan.server, 0.0, 0.0
        self.meter.track((stop.id for stop in plan.devices), 0.0)
        self.visits_s = {stop.id: [0.0] for stop in plan.devices}
        self._choose = choose
        self._follow(plan, Join(0))

    def swap(self, plan):
        ahead = [*self._lead_in, *self._cycle]
        self._follow(plan, self._choose(plan, self.here, self.meter, self.now_s, ahead))

    def fly(self, seconds):
        end_s = self.now_s + seconds
        while True:
            stop = (self._lead_in or self._cycle)[0]
            leg_s = self.here.distance_m(stop.position) / SPEED_MPS
            if self.now_s + leg_s > end_s:
                offset = np.array(self.here.east_north_m(stop.position))
                self.here = self.here.moved(*offset * (end_s - self.now_s) / leg_s)
                self.now_s = end_s
                return
            self.here, self.now_s = stop.position, self.now_s + leg_s
            self.meter.visit(stop.id, self.now_s)
            self.visits_s.get(stop.id, []).append(self.now_s)
            self.peak_s = max(self.peak_s, *(a.peak_s or 0 for a in self.meter.devices.values()))
            if self._lead_in:
                self._lead_in.pop(0)
            else:
                self._cycle.append(self._cycle.pop(0))

    def _follow(self, plan, join):
        cycle = plan.routes[0].flown
        self._lead_in, self._cycle = [*join.lead_in], [*cycle[join.index :], *cycle[: join.index]]


def plans(seed, size, max_loops, share=1.0):
    """A site's first plan, and then one after each move by a `share` of the way to a new place."""
    settings = PlanSettings(
        speed_mps=SPEED_MPS, hold_s=0, flight_model="constant-speed", max_loops=max_loops
    )
    noise, layout, plan = random.Random(seed), LAYOUTS[seed % 3], None
    devices = positions(layout, size, seed)
    server = devices.pop("server")
    listed = dict(devices)
    for move in itertools.count(1):
        plan = make_plan(Site(server, dict(devices)), settings, earlier=plan)
        yield plan
        moved = noise.choice(sorted(devices))
        offset = listed[moved].east_north_m(positions(layout, size, 1000 * move + seed)[moved])
        devices[moved] = listed[moved].moved(*share * np.array(offset))


def peak_ratio(old, new, laps, choose):
    drone = Drone(old, choose)
    drone.fly(laps * old.routes[0].cycle_s)
    drone.swap(new)
    drone.fly(5 * new.routes[0].cycle_s)
    return drone.peak_s / max(old.mai_s, new.mai_s)


def longest_wait(sequence, choose):
    drone, marks_s = Drone(sequence[0], choose), [0.0]
    for plan, following in itertools.pairwise(sequence):
        drone.fly(plan.routes[0].cycle_s / 10)
        marks_s.append(drone.now_s)
        drone.swap(following)
    laps = np.arange(len(marks_s)) / 10
    return max(
        np.diff(np.interp([*times_s, drone.now_s], marks_s, laps)).max()
        for times_s in drone.visits_s.values()
    )


def figures(values):
    return (f"{x:.3f}" for x in (np.mean(values), *np.percentile(values, (95, 100))))


warm_up()
header("Cycle", "Way of changing", "Mean", "95th percentile", "Worst")
for name, max_loops in CYCLES.items():
    cases = [
        (*itertools.islice(plans(seed, 20, max_loops), 2), 2 + random.Random(-seed).random())
        for seed in range(300)
    ]
    for way, choose in WAYS.items():
        row(name, way, *figures([peak_ratio(*case, choose) for case in cases]))

header("Move", "Cycle", "Way of changing", "Mean", "95th percentile", "Worst")
for (reach, share), (name, max_loops) in itertools.product(MOVES.items(), CYCLES.items()):
    sites = [
        list(itertools.islice(plans(seed, size, max_loops, share), 201))
        for seed, size in itertools.product(range(9), (8, 20))
    ]
    for way in ("the best join", "a plain restart"):
        row(reach, name, way, *figures([longest_wait(sequence, WAYS[way]) for sequence in sites]))

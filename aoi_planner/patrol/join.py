"""Where a drone in flight joins a new cycle.

Cycles here are as flown: the stops of a route from its first device to its closing server visit.
"""

from collections.abc import Sequence

import numpy as np

from aoi_planner.patrol.ages import AgeMeter
from aoi_planner.patrol.geodesy import Position
from aoi_planner.patrol.plan import Plan, Stop
from aoi_planner.routing.arrays import Floats

_LITTLE = 0.02  # Of the MAI: what it may cost to keep the target, and so to save a turn.


def same_target(old: Sequence[Stop], target: int, new: Sequence[Stop]) -> int:
    """The index in `new` of the stop being flown to, or of the next one that still exists.

    Stops are matched by id, not by index. A server visit is matched by the device before it.
    """
    places = {stop.id: index for index, stop in enumerate(new) if stop.kind == "device"}
    for ahead in range(len(old)):
        index = (target + ahead) % len(old)
        if old[index].id in places:
            return places[old[index].id]
        if old[index].kind == "server":
            after = places.get(old[index - 1].id, 0)
            return next(i for i in range(after, len(new)) if new[i].kind == "server")
    return 0


def best_join(plan: Plan, here: Position, ages: AgeMeter, now_s: float, target: int) -> int:
    """The stop that gives the lowest peak age, or `target` if that costs little more."""
    peaks_s = predicted_peaks_s(plan, here, ages, now_s)
    best = int(peaks_s.argmin())
    good_enough_s = max(peaks_s[best], plan.mai_s) + _LITTLE * plan.mai_s
    return target if peaks_s[target] <= good_enough_s else best


def predicted_peaks_s(plan: Plan, here: Position, ages: AgeMeter, now_s: float) -> Floats:
    """For each stop, the highest age delivered during the change if the drone goes there now."""
    route = plan.routes[0]
    cycle = route.flown
    arrivals_s = np.array([*(stop.arrival_s for stop in cycle[:-1]), route.cycle_s])
    done_s = arrivals_s + [stop.hold_s for stop in cycle]
    at_server = np.array([stop.kind == "server" for stop in cycle])
    delivered_s = np.minimum.accumulate(np.where(at_server, done_s, np.inf)[::-1])[::-1]
    # The clock's time at which the cycle would have begun, for a join at each stop.
    flights_s = np.array([here.distance_m(stop.position) for stop in cycle]) / plan.flight.speed_mps
    began_s = now_s + flights_s - arrivals_s

    # What still waits on a device goes home with its next visit: a cycle later if it is behind us.
    emptied_s = [
        ages.emptied_s(stop.id, now_s) if stop.kind == "device" else np.inf for stop in cycle
    ]
    waits_s = delivered_s - emptied_s
    ahead_s = np.maximum.accumulate(waits_s[::-1])[::-1]
    behind_s = np.maximum.accumulate(np.append(-np.inf, waits_s[:-1])) + route.cycle_s
    # What is on board goes home with the first server visit.
    aboard_s = delivered_s - ages.oldest_aboard_s
    peaks_s: Floats = began_s + np.maximum.reduce([ahead_s, behind_s, aboard_s])
    return peaks_s

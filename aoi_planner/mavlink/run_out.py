"""Where the vehicle goes before a new mission has turned it: on along the old one."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from aoi_planner.patrol.geodesy import Position
from aoi_planner.patrol.plan import Stop
from aoi_planner.patrol.settings import FlightSettings

_STEP_M = 8.0


def run_out(
    here: Position, ahead: Sequence[Stop], flight: FlightSettings, delay_s: float
) -> list[Position]:
    """The old way from `here`, as far as the vehicle gets in `delay_s` and by braking after it."""
    speed, pull = flight.speed_mps, flight.acceleration_mps2
    left_m = speed * (delay_s + speed / (2 * pull) + 2 * pull / flight.jerk_mps3)
    way = [here]
    for stop in ahead:
        leg_m = way[-1].distance_m(stop.position)
        if leg_m > left_m + _STEP_M:
            return [*way, way[-1].towards(stop.position, left_m / leg_m)]
        way.append(stop.position)
        if (left_m := left_m - leg_m) <= 0:
            break
    return way


def can_turn(
    way: Sequence[Position], onto: Sequence[Stop], is_clear: Callable[[Position, Position], bool]
) -> bool:
    """Whether the new mission's stops can be flown to straight from wherever on `way` it is."""
    targets = [stop.position for stop in onto]
    for start, end in pairwise(way):
        for share in np.linspace(0, 1, 2 + int(start.distance_m(end) / _STEP_M)):
            place = start.towards(end, share)
            while targets and place.distance_m(targets[0]) < _STEP_M:
                targets.pop(0)
            if targets and not is_clear(place, targets[0]):
                return False
    return True

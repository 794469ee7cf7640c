"""How long a leg takes, and a climb, and a descent."""

import math
from enum import Enum
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from aoi_planner.patrol.settings import FlightSettings
from aoi_planner.routing.arrays import Floats

_CORNER_S = 0.5  # Lost at a stop without a hold, as measured on PX4 SITL.
# As measured on PX4 SITL: from arming to lift-off; the pause before a descent, and the disarming.
_SPOOLING_S, _SETTLING_S = 4.0, 8.0
_CRAWL_S = 10.0  # At worst: PX4 crawls down the last metre, and whatever its height is wrong by.


class End(Enum):
    """How a leg begins or ends, by the interior angle in degrees that is assumed there.

    A matrix cannot know the angle at a stop. A detour bends little at each of its corners.
    """

    HOLD = 0
    CORNER = 90
    VIA = 140

    @classmethod
    def of(cls, hold_s: float) -> "End":
        return cls.HOLD if hold_s else cls.CORNER


def flight_times_s(distances_m: ArrayLike, flight: FlightSettings, a: End, b: End) -> Floats:
    """The time to fly each distance, without any hold."""
    if flight.flight_model == "constant-speed":
        return np.asarray(np.divide(distances_m, flight.speed_mps))
    return np.asarray(np.interp(distances_m, *_multicopter_table(flight, a, b)))  # type: ignore[arg-type]


def climb_s(flight: FlightSettings) -> float:
    return _SPOOLING_S + flight.altitude_m / flight.climb_mps


def descent_s(flight: FlightSettings) -> float:
    """What the battery must have left for it."""
    return _SETTLING_S + _CRAWL_S + flight.altitude_m / flight.descent_mps


def landing_s(flight: FlightSettings) -> float:
    """What a usual descent, a swap and a climb add to a cycle."""
    usual_s = descent_s(flight) - _CRAWL_S + flight.swap_time_s + climb_s(flight)
    return usual_s if flight.endurance_s else 0.0


@lru_cache(maxsize=256)
def _multicopter_table(flight: FlightSettings, a: End, b: End) -> tuple[Floats, Floats]:
    """Leg times for a range of lengths. Beyond ramping up and down, time grows linearly.

    Unlike ends get the mean of their two kinds, which keeps a leg the same both ways.
    """
    if a is not b:
        (lengths_m, one_s), (_, other_s) = (_multicopter_table(flight, e, e) for e in (a, b))
        return lengths_m, (one_s + other_s) / 2
    speed, pull = flight.speed_mps, flight.acceleration_mps2
    ramps_m = speed**2 / pull + 2 * pull * speed / flight.jerk_mps3
    lengths_m = ramps_m * np.linspace(0, 1, 100) ** 2
    times_s = np.array([0.0, *(_leg_s(length_m, flight, a) for length_m in lengths_m[1:])])
    far_m = 1e8
    return np.append(lengths_m, ramps_m + far_m), np.append(times_s, times_s[-1] + far_m / speed)


def _leg_s(length_m: float, flight: FlightSettings, end: End) -> float:
    """Integrate PX4's speed profile: full acceleration, then jerk-limited braking.

    The leg ends on the acceptance radius, so braking aims that far past its end.
    """
    a, radius_m = flight.acceleration_mps2, flight.acceptance_radius_m
    turning = math.sqrt(0.5 * a * radius_m * math.tan(math.radians(end.value / 2)))
    corner = min(flight.speed_mps, turning)
    marks_m = length_m * (1 - np.cos(np.linspace(0, math.pi, 200))) / 2
    rising = np.sqrt(corner**2 + 2 * a * marks_m)
    lag = 2 * a**2 / flight.jerk_mps3
    braking = np.sqrt(lag**2 + corner**2 + 2 * a * (length_m + radius_m - marks_m)) - lag
    speeds = np.minimum(rising, np.clip(braking, corner, flight.speed_mps))
    flown_s = float(np.sum(2 * np.diff(marks_m) / (speeds[1:] + speeds[:-1])))
    return flown_s + (_CORNER_S if end is End.CORNER else 0.0)

"""Predicts how long a leg, a climb and a descent take.

The `multicopter` model integrates PX4's speed profile over a leg: full acceleration, then
jerk-limited braking. That is done once for a table of lengths, so that a whole matrix of times
needs only interpolation. A mission makes the vehicle brake at every waypoint, so a leg's time does
not depend on the turns at its ends. The `constant-speed` model divides the distance by the speed.
Neither knows about wind.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from aoi_planner.core.arrays import Floats
from aoi_planner.model.settings import FlightSettings

_VERTICAL_RAMPS_S = 2.0  # The time lost in beginning and ending a steep leg, on PX4 SITL.
_SPOOLING_S = 4.0  # The time from arming to lift-off, as measured on PX4 SITL.
_SETTLING_S = 8.0  # The pause before a descent plus the disarming, as measured on PX4 SITL.
# The most that a slow touchdown adds. PX4 crawls down the last metre, and also any distance by
# which its estimate of the height is wrong.
_CRAWL_S = 10.0


def flight_times_s(distances_m: ArrayLike, flight: FlightSettings) -> Floats:
    """Return the time to fly each distance as a level leg between two waypoints, without holds."""
    if flight.flight_model == "constant-speed":
        return np.asarray(np.divide(distances_m, flight.speed_mps))
    return np.asarray(np.interp(distances_m, *_multicopter_table(flight)))  # type: ignore[arg-type]


def sloped_times_s(level_s: ArrayLike, rises_m: ArrayLike, flight: FlightSettings) -> Floats:
    """Return the times of legs that rise by so much, from their times if they were level.

    The vehicle keeps to the straight line, and slows down as far as its vertical speed requires.
    """
    rises = np.asarray(rises_m)
    rising_s = np.maximum(rises / flight.max_climb_mps, -rises / flight.max_descent_mps)
    if flight.flight_model != "constant-speed":
        rising_s = rising_s + np.minimum(rising_s, _VERTICAL_RAMPS_S)
    return np.asarray(np.maximum(level_s, rising_s))


def climb_s(flight: FlightSettings, height_m: float) -> float:
    """Return the time from arming until the vehicle is this high above its home."""
    return _SPOOLING_S + height_m / flight.climb_mps


def descent_s(flight: FlightSettings, height_m: float) -> float:
    """Return the flight time that the battery must have left for a landing, even a slow one."""
    return _SETTLING_S + _CRAWL_S + height_m / flight.descent_mps


def vertical_s(flight: FlightSettings, height_m: float) -> float:
    """Return the flight time that is kept for a takeoff to this height and a landing from it."""
    return climb_s(flight, height_m) + descent_s(flight, height_m)


def sortie_limit_s(flight: FlightSettings, height_m: float) -> float:
    """Return what one battery leaves between the takeoff and the landing. It may be infinite."""
    return (flight.endurance_s or math.inf) - vertical_s(flight, height_m)


def landing_s(flight: FlightSettings, height_m: float) -> float:
    """Return what a usual descent, a swap and a climb add to a cycle, or 0 without an endurance."""
    usual_s = vertical_s(flight, height_m) - _CRAWL_S + flight.swap_time_s
    return usual_s if flight.endurance_s else 0.0


@lru_cache(maxsize=256)
def _multicopter_table(flight: FlightSettings) -> tuple[Floats, Floats]:
    """Return a range of leg lengths and their times, for interpolation.

    Once a leg is long enough to reach cruise speed and brake again, its time grows linearly.
    """
    speed, acceleration = flight.speed_mps, flight.acceleration_mps2
    ramps_m = speed**2 / acceleration + 2 * acceleration * speed / flight.jerk_mps3
    lengths_m = ramps_m * np.linspace(0, 1, 100) ** 2
    times_s = np.array([0.0, *(_leg_s(length_m, flight) for length_m in lengths_m[1:])])
    far_m = 1e8
    return np.append(lengths_m, ramps_m + far_m), np.append(times_s, times_s[-1] + far_m / speed)


def _leg_s(length_m: float, flight: FlightSettings) -> float:
    """Return the time of one leg under PX4's profile: full acceleration, jerk-limited braking.

    The leg ends on the acceptance radius, so braking aims that far past its end.
    """
    a, radius_m = flight.acceleration_mps2, flight.acceptance_radius_m
    marks_m = length_m * (1 - np.cos(np.linspace(0, math.pi, 200))) / 2
    rising = np.sqrt(2 * a * marks_m)
    lag = 2 * a**2 / flight.jerk_mps3
    braking = np.sqrt(lag**2 + 2 * a * (length_m + radius_m - marks_m)) - lag
    speeds = np.minimum(rising, np.minimum(braking, flight.speed_mps))
    return float(np.sum(2 * np.diff(marks_m) / (speeds[1:] + speeds[:-1])))

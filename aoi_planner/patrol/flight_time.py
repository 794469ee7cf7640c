"""How long a leg takes."""

import math

import numpy as np

from aoi_planner.patrol.settings import PlanSettings
from aoi_planner.routing.arrays import Floats

# PX4's defaults for MPC_ACC_HOR and MPC_JERK_AUTO.
_ACCELERATION_MPS2 = 3.0
_JERK_MPS3 = 4.0
_CORNER_S = 0.5  # Lost at a stop without a hold, as measured on PX4 SITL.


def flight_times_s(distances_m: Floats, settings: PlanSettings) -> Floats:
    """The time to fly each distance from one stop to the next, without the hold."""
    if settings.flight_model == "constant-speed":
        return distances_m / settings.speed_mps
    lengths_m, times_s = _multicopter_table(settings)
    flown_s: Floats = np.interp(distances_m, lengths_m, times_s)
    return flown_s


def _multicopter_table(settings: PlanSettings) -> tuple[Floats, Floats]:
    """Leg times for a range of lengths. Beyond ramping up and down, time grows linearly."""
    speed = settings.speed_mps
    ramps_m = speed**2 / _ACCELERATION_MPS2 + 2 * _ACCELERATION_MPS2 * speed / _JERK_MPS3
    lengths_m = ramps_m * np.linspace(0, 1, 100) ** 2
    times_s = np.array([0.0, *(_leg_s(length_m, settings) for length_m in lengths_m[1:])])
    far_m = 1e8
    return np.append(lengths_m, ramps_m + far_m), np.append(times_s, times_s[-1] + far_m / speed)


def _leg_s(length_m: float, settings: PlanSettings) -> float:
    """Integrate PX4's speed profile: full acceleration, then jerk-limited braking.

    A matrix cannot know the angle of a corner, so each is taken as a right angle. The leg ends
    on the acceptance radius, so braking aims that far past its end.
    """
    a, radius_m = _ACCELERATION_MPS2, settings.acceptance_radius_m
    corner = 0.0 if settings.hold_s else min(settings.speed_mps, math.sqrt(0.5 * a * radius_m))
    marks_m = length_m * (1 - np.cos(np.linspace(0, math.pi, 200))) / 2
    rising = np.sqrt(corner**2 + 2 * a * marks_m)
    lag = 2 * a**2 / _JERK_MPS3
    braking = np.sqrt(lag**2 + corner**2 + 2 * a * (length_m + radius_m - marks_m)) - lag
    speeds = np.minimum(rising, np.clip(braking, corner, settings.speed_mps))
    flown_s = float(np.sum(2 * np.diff(marks_m) / (speeds[1:] + speeds[:-1])))
    return flown_s + (0.0 if settings.hold_s else _CORNER_S)

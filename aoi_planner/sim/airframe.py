"""A multicopter as a point mass, steered the way PX4's trajectory generator steers it."""

import cmath
import math
from dataclasses import dataclass

_CLIMB_MPS = 1.5
# PX4's MPC_Z_V_AUTO_DN, MPC_LAND_SPEED and MPC_LAND_CRWL, by the heights at which they apply.
_DESCENT_MPS = ((10.0, 1.5), (5.0, 1.1), (1.0, 0.7), (-math.inf, 0.3))
_VERTICAL_GAIN = 1.0
_STEADY_MPS = 0.01


@dataclass(frozen=True)
class Limits:
    """PX4's MPC_XY_VEL_MAX, MPC_XY_CRUISE, MPC_ACC_HOR, MPC_JERK_AUTO and NAV_ACC_RAD."""

    top_speed_mps: float = 12.0
    cruise_mps: float = 5.0
    acceleration_mps2: float = 3.0
    jerk_mps3: float = 4.0
    acceptance_radius_m: float = 2.0


@dataclass(frozen=True)
class Setpoint:
    """Horizontal vectors are complex numbers: east + north * 1j, in metres."""

    place: complex
    height_m: float
    speed_mps: float
    exit_speed_mps: float = 0.0


class Airframe:
    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.place = 0j
        self.velocity = 0j
        self.height_m = 0.0
        self.climb_mps = 0.0
        self.heading_deg = 0.0
        self._pull_mps2 = 0.0

    def corner_speed(self, corner: complex, after: complex, radius_m: float) -> float:
        """The speed at which the turn at `corner` stays within its acceptance radius."""
        back, onward = self.place - corner, after - corner
        if not back or abs(onward) < radius_m:
            return 0.0
        half_angle = abs(cmath.phase(onward / back)) / 2
        turning = math.sqrt(0.5 * self.limits.acceleration_mps2 * radius_m * math.tan(half_angle))
        return min(turning, self._braking_speed(abs(onward), 0.0))

    def step(self, setpoint: Setpoint, step_s: float) -> None:
        offset = setpoint.place - self.place
        speed = min(
            setpoint.speed_mps,
            self.limits.top_speed_mps,
            self._braking_speed(abs(offset), setpoint.exit_speed_mps),
        )
        change = (offset / abs(offset) * speed if offset else 0j) - self.velocity
        # The braking curve allows for the jerk limit. Speeding up has to build its acceleration.
        most = self.limits.acceleration_mps2 * step_s
        if speed > abs(self.velocity) + _STEADY_MPS:
            self._pull_mps2 += self.limits.jerk_mps3 * step_s
            most = min(most, self._pull_mps2 * step_s)
        else:
            self._pull_mps2 = 0.0
        self.velocity += change if abs(change) <= most else change / abs(change) * most
        self.place += self.velocity * step_s
        if abs(self.velocity) > 1:
            self.heading_deg = (90 - math.degrees(cmath.phase(self.velocity))) % 360

        wanted = _VERTICAL_GAIN * (setpoint.height_m - self.height_m)
        descent_mps = next(rate for above_m, rate in _DESCENT_MPS if self.height_m > above_m)
        self.climb_mps = max(-descent_mps, min(_CLIMB_MPS, wanted))
        self.height_m = max(0.0, self.height_m + self.climb_mps * step_s)

    def stop(self) -> None:
        self.velocity, self.climb_mps, self.height_m = 0j, 0.0, 0.0

    def stopping_place(self) -> complex:
        return self.place + self.velocity * abs(self.velocity) / (2 * self.limits.acceleration_mps2)

    def _braking_speed(self, distance_m: float, final_mps: float) -> float:
        """The highest speed from which the jerk-limited brakes reach `final_mps` in time."""
        acceleration = self.limits.acceleration_mps2
        b = 4 * acceleration**2 / self.limits.jerk_mps3
        c = 2 * acceleration * distance_m + final_mps**2
        return max(final_mps, (math.sqrt(b * b + 4 * c) - b) / 2)

"""Moves a multicopter as a point mass, the way PX4's trajectory generator steers it.

The vehicle speeds up, brakes and takes corners within PX4's limits, so that its laps take about as
long as PX4's. Horizontal positions and velocities are complex numbers, east + north * 1j. A `place`
is such a position, in metres from where the simulation began, and heights count from the ground
there. With terrain, the vehicle is wrecked if it flies into the ground. Without, it lands on level
ground, but a waypoint may lead beneath that, where a valley might be.
"""

import cmath
import math
from dataclasses import dataclass

from aoi_planner.sim.ground import Ground

_TAKEOFF_MPS = 1.5
CLIMB_MPS, DESCENT_MPS = 3.0, 1.5
"""The vertical speeds between waypoints, which are MPC_Z_V_AUTO_UP and MPC_Z_V_AUTO_DN."""
# Each pair is a height in metres and the rate of descent above it. The rates follow PX4's
# MPC_Z_V_AUTO_DN, MPC_LAND_SPEED and MPC_LAND_CRWL.
_DESCENT_MPS = ((10.0, 1.5), (5.0, 1.1), (1.0, 0.7), (-math.inf, 0.3))
_VERTICAL_GAIN = 1.0  # This is the climb rate in m/s for each metre of height error.
_SLIDING_MPS = 1.5  # A vehicle that meets the ground at a higher speed than this is wrecked.
_STEADY_MPS = 0.01  # A smaller shortfall of speed than this does not count as speeding up.


@dataclass(frozen=True)
class AirframeLimits:
    """Holds the limits of the vehicle's motion, with PX4's defaults.

    In order, they are MPC_XY_VEL_MAX, MPC_XY_CRUISE, MPC_ACC_HOR, MPC_JERK_AUTO and NAV_ACC_RAD.
    """

    top_speed_mps: float = 12.0
    cruise_mps: float = 5.0
    acceleration_mps2: float = 3.0
    jerk_mps3: float = 4.0
    acceptance_radius_m: float = 2.0


@dataclass(frozen=True)
class Setpoint:
    """Says where to fly and how fast. `place` is east + north * 1j, in metres."""

    place: complex
    height_m: float
    speed_mps: float
    exit_speed_mps: float = 0.0
    """The speed that the vehicle may still have when it gets there."""
    is_a_waypoint: bool = False
    """Whether it is flown to at full vertical speed, without regard to the ground."""
    climb_mps: float = 0.0
    """How fast its height is changing."""


class Airframe:
    """Holds the vehicle's position and velocity, and moves it towards a setpoint step by step."""

    def __init__(self, limits: AirframeLimits, ground: Ground | None = None) -> None:
        self.limits = limits
        self.is_wrecked = False
        self._ground = ground
        self.place = 0j
        self.velocity = 0j
        self.height_m = 0.0
        self.climb_mps = 0.0
        self.heading_deg = 0.0
        self._ramped_acceleration_mps2 = 0.0

    @property
    def ground_m(self) -> float:
        """The height of the ground beneath the vehicle."""
        return self._ground(self.place) if self._ground else 0.0

    @property
    def is_landed(self) -> bool:
        return self.height_m == self.ground_m

    def corner_speed(self, corner: complex, after: complex, radius_m: float) -> float:
        """Return the speed at which the turn at `corner` stays within its acceptance radius.

        The vehicle comes from where it is now, and must still be able to stop at `after`.
        """
        back, onward = self.place - corner, after - corner
        if not back or abs(onward) < radius_m:
            return 0.0
        half_angle = abs(cmath.phase(onward / back)) / 2
        turning = math.sqrt(0.5 * self.limits.acceleration_mps2 * radius_m * math.tan(half_angle))
        return min(turning, self._braking_speed(abs(onward), 0.0))

    def step(self, setpoint: Setpoint, step_s: float) -> None:
        """Fly towards the setpoint for `step_s` seconds."""
        offset = setpoint.place - self.place
        speed = min(
            setpoint.speed_mps,
            self.limits.top_speed_mps,
            self._braking_speed(abs(offset), setpoint.exit_speed_mps),
        )
        change = (offset / abs(offset) * speed if offset else 0j) - self.velocity
        # The braking curve already allows for the jerk limit. When the vehicle speeds up, its
        # acceleration has to be ramped up here.
        most = self.limits.acceleration_mps2 * step_s
        if speed > abs(self.velocity) + _STEADY_MPS:
            self._ramped_acceleration_mps2 += self.limits.jerk_mps3 * step_s
            most = min(most, self._ramped_acceleration_mps2 * step_s)
        else:
            self._ramped_acceleration_mps2 = 0.0
        self.velocity += change if abs(change) <= most else change / abs(change) * most
        self.place += self.velocity * step_s
        if abs(self.velocity) > 1:
            self.heading_deg = (90 - math.degrees(cmath.phase(self.velocity))) % 360
        self._step_vertically(setpoint, step_s)

    def _step_vertically(self, setpoint: Setpoint, step_s: float) -> None:
        wanted = setpoint.climb_mps + _VERTICAL_GAIN * (setpoint.height_m - self.height_m)
        ground_m = self.ground_m
        ignores_the_ground = setpoint.is_a_waypoint or (self.height_m < 0 and not self._ground)
        if ignores_the_ground:
            self.climb_mps = max(-DESCENT_MPS, min(CLIMB_MPS, wanted))
        else:
            above_m = self.height_m - ground_m
            descent_mps = next(rate for least_m, rate in _DESCENT_MPS if above_m > least_m)
            self.climb_mps = max(-descent_mps, min(_TAKEOFF_MPS, wanted))
        self.height_m += self.climb_mps * step_s
        if self.height_m < ground_m and (self._ground or not ignores_the_ground):
            is_hard = setpoint.is_a_waypoint or abs(self.velocity) > _SLIDING_MPS
            self.is_wrecked |= self._ground is not None and is_hard
            self.height_m = ground_m

    def stop(self) -> None:
        """Put the vehicle at rest on the ground."""
        self.velocity, self.climb_mps, self.height_m = 0j, 0.0, self.ground_m

    def stopping_place(self) -> complex:
        """Return where the vehicle would come to rest if it braked fully now."""
        return self.place + self.velocity * abs(self.velocity) / (2 * self.limits.acceleration_mps2)

    def _braking_speed(self, distance_m: float, final_mps: float) -> float:
        """Return the highest speed from which it can slow to `final_mps` within `distance_m`."""
        acceleration = self.limits.acceleration_mps2
        # With acceleration a and jerk j, braking from speed v takes the distance
        # (v^2 - final^2) / (2a) + 2av / j. So v is the positive root of v^2 + bv - c = 0.
        b = 4 * acceleration**2 / self.limits.jerk_mps3
        c = 2 * acceleration * distance_m + final_mps**2
        return max(final_mps, (math.sqrt(b * b + 4 * c) - b) / 2)

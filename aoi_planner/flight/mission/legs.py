"""Tells whether a vehicle is on one of its mission's legs."""

import math

import numpy as np

from aoi_planner.core.polylines import nearest_on_legs
from aoi_planner.flight.mission.mission import Mission
from aoi_planner.model.stop import Stop

BESIDE_M = 10.0
"""A vehicle counts as on a leg while it is no farther beside it than this plus the acceptance
radius. PX4 holds its track within about 2 m, also in wind."""
ABOVE_OR_BELOW_M = 6.0
"""It must also be no farther above or below the leg than this. On a steep climb, PX4 lags by up to
4 m."""


def offsets_m(here: Stop, start: Stop, end: Stop, beside_m: float) -> tuple[float, float]:
    """Return how far `here` is beside a leg and above it. All three stops need their heights.

    The nearest point of the leg is taken, where `beside_m` counts as much as `ABOVE_OR_BELOW_M`.
    """
    scale = np.array([beside_m, beside_m, ABOVE_OR_BELOW_M])
    ends = np.array(
        [(*here.position.east_north_m(stop.position), here.rise_m(stop)) for stop in (start, end)]
    )
    _, shares = nearest_on_legs(np.zeros((1, 3)), ends / scale)
    east_m, north_m, up_m = ends[0] + shares[0, 0] * (ends[1] - ends[0])
    return math.hypot(east_m, north_m), -float(up_m)


def start_of_its_leg(mission: Mission, seq: int, here: Stop) -> Stop | None:
    """Return the start of the leg to this item on which the vehicle is, if it is on one."""
    beside_m = BESIDE_M + mission.plan.flight.acceptance_radius_m
    for start in mission.starts_of_legs_to(seq):
        aside_m, above_m = offsets_m(here, start, mission.waypoints[seq], beside_m)
        if aside_m <= beside_m and abs(above_m) <= ABOVE_OR_BELOW_M:
            return start
    return None

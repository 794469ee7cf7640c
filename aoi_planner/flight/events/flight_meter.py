"""Measures each flight for the flight log: where it began and ended, how far and how high it went.

A flight lasts from arming to disarming, whoever flies it. A vehicle that is armed and never leaves
the ground has not flown. The meter reports a point every half minute, so that little is lost if the
bridge ends in flight. The planner adds the points up.
"""

import math

from aoi_planner.flight.status import Status
from aoi_planner.flight.tracking.recent_track import GAP_S
from aoi_planner.mavlink.telemetry import Fix, Telemetry
from aoi_planner.model.vehicle_events import Event, FlightPoint
from aoi_planner.model.vehicle_state import VehicleState

_POINT_S = 30.0
_ALOFT_M = 1.0
_STEP_M = 1.0  # A position that is nearer than this to the last one may be only noise.
_ASKING_S = 10.0  # A vehicle that was found in the air gets this long to say when it was armed.
_ENDINGS = (VehicleState.RETURNING, VehicleState.YIELDED)
_UNSEEN = "it landed while the link was lost"


class FlightMeter:
    """Follows the telemetry of one vehicle."""

    def __init__(self) -> None:
        self._standing: tuple[Fix, float | None] | None = None
        """The last position before the vehicle was armed, and the level of its battery then."""
        self._latest: Fix | None = None
        """The latest position of this flight. It is None unless the vehicle is in a flight."""
        self._counted: Fix | None = None
        """The position up to which the distance has been added."""
        self._distance_m = self._height_m = 0.0
        self._reported_s = -math.inf
        self._has_a_gap = self._is_lost = False
        self._ending = ""
        self._level_pct: float | None = None

    def update(
        self, telemetry: Telemetry, status: Status, level_pct: float | None, aircraft: str
    ) -> list[Event]:
        """Return the points that are due. Call it after each batch of messages."""
        fix = telemetry.fix
        points: list[Event] = []
        if fix is None:
            self._is_lost, self._standing = True, None
            return points
        if not telemetry.armed:
            if self._latest:
                self._follow(fix)
                ending = _UNSEEN if self._is_lost else self._ending or status.cause or "disarmed"
                # The battery may have been changed since, so the last level in flight counts.
                points.append(self._point(telemetry, fix, self._level_pct, aircraft, ending))
            self._standing, self._latest, self._is_lost = (fix, level_pct), None, False
            return points
        if self._latest is None:
            if fix.height_m < _ALOFT_M and self._standing:
                return points
            points += self._begin(telemetry, fix, aircraft)
        self._follow(fix)
        self._is_lost, self._level_pct = False, level_pct
        self._ending = status.cause if status.state in _ENDINGS else ""
        if fix.time_s >= self._reported_s + _POINT_S:
            points.append(self._point(telemetry, fix, level_pct, aircraft))
        return points

    def _begin(self, telemetry: Telemetry, fix: Fix, aircraft: str) -> list[FlightPoint]:
        """Begin a flight, and return its takeoff if that was seen."""
        standing, self._standing = self._standing, None
        self._latest = self._counted = standing[0] if standing else fix
        if standing is None:
            self._has_a_gap, self._reported_s = True, fix.time_s + _ASKING_S - _POINT_S
            return []
        place, level_pct = standing
        return [self._point(telemetry, place, level_pct, aircraft)._replace(is_takeoff=True)]

    def _follow(self, fix: Fix) -> None:
        assert self._latest and self._counted
        if fix is self._latest:
            return
        step_m = self._counted.position.distance_m(fix.position)
        self._has_a_gap |= self._is_lost and fix.time_s > self._latest.time_s + GAP_S
        if step_m >= _STEP_M:
            self._distance_m, self._counted = self._distance_m + step_m, fix
        self._latest, self._height_m = fix, max(self._height_m, fix.height_m)

    def _point(
        self,
        telemetry: Telemetry,
        fix: Fix,
        level_pct: float | None,
        aircraft: str,
        ending: str = "",
    ) -> FlightPoint:
        """Return a point with what has been measured since the last, and begin to measure anew."""
        point = FlightPoint(
            time_s=fix.time_s,
            lat=fix.position.lat,
            lon=fix.position.lon,
            armed_s=None if ending else telemetry.armed_s,
            is_takeoff=False,
            distance_m=self._distance_m,
            height_m=self._height_m,
            battery_pct=level_pct,
            has_a_gap=self._has_a_gap,
            aircraft=aircraft,
            ending=ending,
        )
        self._distance_m = self._height_m = 0.0
        self._has_a_gap, self._reported_s = False, fix.time_s
        return point

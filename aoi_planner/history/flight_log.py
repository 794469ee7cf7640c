"""Adds the points that a bridge reports up to the flights of the flight log.

A flight outlives a restart of its bridge: if the new bridge finds the vehicle armed since before
the old one last saw it, the flight goes on. A landing that no bridge has seen ends the flight where
it was last seen, and says so.
"""

from dataclasses import dataclass
from typing import Any

from aoi_planner.history.rows import FlightRow
from aoi_planner.history.vehicle_clock import VehicleClock
from aoi_planner.model.vehicle_events import FlightPoint

_UNSEEN = "its landing was not seen"
_SAME_FLIGHT_S = 5.0


@dataclass
class _Flight:
    row: FlightRow
    began_s: float
    """When it began on the vehicle's clock."""


class FlightLog:
    """Holds the flight that one vehicle is on, if any."""

    def __init__(self, vehicle: str, clock: VehicleClock, memory: list[Any] | None = None) -> None:
        self._vehicle, self._clock = vehicle, clock
        self._open = _Flight(FlightRow(*memory[0]), memory[1]) if memory else None

    @property
    def memory(self) -> list[Any] | None:
        """What the next planner needs in order to go on."""
        return [self._open.row, self._open.began_s] if self._open else None

    def add(self, point: FlightPoint, offset_s: float) -> list[FlightRow]:
        """Take a point, whose times `offset_s` puts on the vehicle's clock. Return the rows."""
        time_s, rows = point.time_s + offset_s, []
        armed_s = None if point.armed_s is None else point.armed_s + offset_s
        if flight := self._open:
            seen_s = flight.began_s + flight.row.duration_s
            if point.is_takeoff or (armed_s is not None and armed_s > seen_s + _SAME_FLIGHT_S):
                rows = self.end_unseen()
        if self._open is None:
            began_s = time_s if point.is_takeoff or armed_s is None else min(armed_s, time_s)
            self._open = _Flight(self._first_row(point, began_s), began_s)
        flight, row = self._open, self._open.row
        flight.row = row._replace(
            aircraft=max(row.aircraft, point.aircraft, key=len),  # The board's id comes late.
            duration_s=max(row.duration_s, time_s - flight.began_s),
            landing_lat=point.lat,
            landing_lon=point.lon,
            distance_m=row.distance_m + point.distance_m,
            height_m=max(row.height_m, point.height_m),
            landing_battery_pct=point.battery_pct,
            has_gaps=row.has_gaps or point.has_a_gap,
            ending=point.ending,
        )
        if point.ending:
            self._open = None
        return [*rows, flight.row]

    def end_unseen(self) -> list[FlightRow]:
        """End the open flight, if there is one, because the vehicle is found on the ground."""
        flight, self._open = self._open, None
        return [flight.row._replace(has_gaps=True, ending=_UNSEEN)] if flight else []

    def move_times(self, by_s: float, before_s: float) -> None:
        """Add `by_s` to the beginning of the open flight, if that is not later than `before_s`."""
        if self._open and self._open.began_s <= before_s:
            self._open.began_s += by_s

    def _first_row(self, point: FlightPoint, began_s: float) -> FlightRow:
        is_seen = point.is_takeoff
        return FlightRow(
            time_s=self._clock.utc_s(began_s),
            vehicle=self._vehicle,
            aircraft=point.aircraft,
            takeoff_lat=point.lat if is_seen else None,
            takeoff_lon=point.lon if is_seen else None,
            duration_s=0.0,
            landing_lat=point.lat,
            landing_lon=point.lon,
            distance_m=0.0,
            height_m=0.0,
            takeoff_battery_pct=point.battery_pct if is_seen else None,
            landing_battery_pct=None,
            has_gaps=not is_seen,
            ending="",
        )

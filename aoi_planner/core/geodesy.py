"""Measures distances and directions between positions on the WGS 84 ellipsoid.

Flat geometry is done in a local frame, in metres east and north of an origin such as the server.
That frame is the azimuthal equidistant projection, so distances and bearings from its origin are
true.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from pyproj import Geod

from aoi_planner.core.arrays import Floats
from aoi_planner.core.errors import InputError

_WGS84 = Geod(ellps="WGS84")


@dataclass(frozen=True)
class Position:
    """Holds a latitude and a longitude in degrees.

    They are checked on creation, so a position is always a place that a vehicle could be sent to.
    """

    lat: float
    lon: float

    def __post_init__(self) -> None:
        if not (math.isfinite(self.lat) and math.isfinite(self.lon)):
            raise InputError(f"position {self} is not a number")
        if abs(self.lat) > 90:
            raise InputError(f"latitude {self.lat:g} is not between -90 and 90")
        if abs(self.lon) > 180:
            raise InputError(f"longitude {self.lon:g} is not between -180 and 180")
        if self.lat == 0 and self.lon == 0:
            raise InputError("position 0,0 is what a receiver without a fix reports")

    def __str__(self) -> str:
        return f"{self.lat:.7f},{self.lon:.7f}"

    def distance_m(self, other: "Position") -> float:
        """Return the geodesic distance to the other position."""
        return float(_WGS84.inv(self.lon, self.lat, other.lon, other.lat)[2])

    def distances_m(self, others: Sequence["Position"]) -> Floats:
        """Return the geodesic distance to each of the other positions."""
        lon, lat = lon_lat(others).T
        here = np.full(len(others), self.lon), np.full(len(others), self.lat)
        return np.asarray(_WGS84.inv(*here, lon, lat)[2])

    def east_north_m(self, other: "Position") -> tuple[float, float]:
        """Return how far east and north of here `other` lies, true in distance and bearing."""
        azimuth, _, distance_m = _WGS84.inv(self.lon, self.lat, other.lon, other.lat)
        bearing = math.radians(azimuth)
        return distance_m * math.sin(bearing), distance_m * math.cos(bearing)

    def offsets_m(self, others: Sequence["Position"]) -> Floats:
        """Return a row for each of the other positions, with what `east_north_m` gives for it."""
        lon, lat = lon_lat(others).T
        here = np.full(len(others), self.lon), np.full(len(others), self.lat)
        azimuths, _, distances_m = _WGS84.inv(*here, lon, lat)
        bearings = np.radians(azimuths)
        return np.column_stack([distances_m * np.sin(bearings), distances_m * np.cos(bearings)])

    def towards(self, other: "Position", share: float) -> "Position":
        """Return the position that lies this share of the way from here to `other`."""
        east_m, north_m = self.east_north_m(other)
        return self.moved(east_m * share, north_m * share)

    def moved(self, east_m: float, north_m: float) -> "Position":
        """Return the position this far east and north of here. It inverts `east_north_m`."""
        azimuth = math.degrees(math.atan2(east_m, north_m))
        lon, lat, _ = _WGS84.fwd(self.lon, self.lat, azimuth, math.hypot(east_m, north_m))
        return Position(lat, lon)

    def all_moved(self, offsets_m: Floats) -> "PositionArray":
        """Return what `moved` gives for each row of east and north. It inverts `offsets_m`."""
        here = np.full(len(offsets_m), self.lon), np.full(len(offsets_m), self.lat)
        east_m, north_m = offsets_m.T
        lon, lat, _ = _WGS84.fwd(
            *here, np.degrees(np.arctan2(east_m, north_m)), np.hypot(east_m, north_m)
        )
        return PositionArray(np.column_stack([lon, lat]))


class PositionArray(Sequence[Position]):
    """Holds many positions as one array, which takes far less time and memory than a tuple.

    A national file of zones has a million corners, of which few are ever looked at one by one.
    """

    def __init__(self, rows: Floats) -> None:
        """Each row is a longitude and a latitude. A longitude may have gone past 180 degrees."""
        self.rows = np.array(rows, dtype=float).reshape(-1, 2)
        lon = self.rows[:, 0]
        if len(lon) and abs(lon).max() > 180:
            lon[abs(lon) > 180] = wrapped_lon(lon[abs(lon) > 180])

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return PositionArray(self.rows[index])
        return Position(*self.rows[index, ::-1].tolist())

    def __iter__(self) -> Iterator[Position]:
        return (Position(lat, lon) for lon, lat in self.rows.tolist())

    def __eq__(self, other: object) -> bool:
        is_alike = isinstance(other, PositionArray | tuple)
        return is_alike and np.array_equal(self.rows, lon_lat(other))  # type: ignore[arg-type]

    def __repr__(self) -> str:
        return f"PositionArray({self.rows.tolist()})"


def lon_lat(positions: Sequence[Position]) -> Floats:
    """Return an array with a row of longitude and latitude for each position."""
    if isinstance(positions, PositionArray):
        return positions.rows
    return np.array([(position.lon, position.lat) for position in positions]).reshape(-1, 2)


def parse_position(text: str) -> Position:
    """Return the position that is written as `LAT,LON` in degrees, or raise `InputError`."""
    try:
        lat, lon = (float(part) for part in text.split(","))
    except ValueError:
        raise InputError(f"{text!r} is not LAT,LON in degrees, such as 47.3977,8.5456") from None
    return Position(lat, lon)


def distance_matrix_m(positions: Sequence[Position]) -> Floats:
    """Return the matrix of geodesic distances between every two positions."""
    lat = np.array([position.lat for position in positions])
    lon = np.array([position.lon for position in positions])
    distances = np.zeros((len(positions), len(positions)))
    for i in range(1, len(positions)):
        row = _WGS84.inv(np.full(i, lon[i]), np.full(i, lat[i]), lon[:i], lat[:i])[2]
        distances[i, :i] = distances[:i, i] = row
    return distances


_Degrees = TypeVar("_Degrees", float, Floats)


def wrapped_lon(lon: _Degrees, around: float = 0.0) -> _Degrees:
    """Return the longitude of the same meridian that is within 180 degrees of `around`."""
    return around + (lon - around + 180) % 360 - 180

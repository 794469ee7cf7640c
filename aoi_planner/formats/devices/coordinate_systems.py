"""Converts coordinates from any system that pyproj knows to WGS 84, and checks that they fit it."""

import re
import warnings
from functools import lru_cache
from typing import Any

import numpy as np

from aoi_planner.core.arrays import Floats
from aoi_planner.core.errors import InputError
from aoi_planner.core.options import option

# A position may lie this far outside the area for which its projection is meant.
_AREA_MARGIN_DEG = 10.0


class CoordinateSystem:
    """Holds a geographic or projected coordinate system."""

    def __init__(self, crs: Any) -> None:
        from pyproj import Transformer

        self.name: str = crs.name
        self.is_projected: bool = crs.is_projected
        self.utm_zone = _utm_zone(crs) if crs.is_projected else ""
        """Its zone with N or S for the hemisphere, such as `32N`, if it is a UTM projection."""
        self._bounds = crs.area_of_use.bounds if crs.area_of_use else (-180, -90, 180, 90)
        self._transform = Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform

    def unchecked(self, x: float, y: float) -> tuple[float, float]:
        """Return the longitude and the latitude of a point, which may be infinite."""
        lon, lat = self._transform(x, y)
        return lon, lat

    def lon_lat(self, rows: Floats, setting: str = "crs") -> Floats:
        """Return a row of longitude and latitude for each row of x and y.

        Raise an `InputError` that names the option `setting`, for a point far outside the area.
        """
        lon, lat = (np.array(axis) for axis in self._transform(*rows.T.tolist()))
        west, south, east, north = self._bounds
        width = east - west + (360 if east < west else 0) + 2 * _AREA_MARGIN_DEG
        along = np.where(np.isfinite(lon), lon, np.nan) - west + _AREA_MARGIN_DEG
        within = (along % 360 <= width) & (
            abs(lat - (north + south) / 2) <= (north - south) / 2 + _AREA_MARGIN_DEG
        )
        if not (within if self.is_projected else np.isfinite(lat)).all():
            x, y = rows[within.argmin()]
            raise InputError(
                f"{x:.10g}, {y:.10g} lies far outside the area of {self.name}: "
                f"check {option(setting)}, and that easting and northing are not swapped"
            )
        return np.column_stack([lon, lat])


def _utm_zone(crs: Any) -> str:
    """Return the zone from the projection's parameters, because its name may not say UTM."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pyproj warns that these leave out the datum's details.
        found = re.search(r"\+proj=utm \+zone=(\d+)( \+south)?", crs.to_proj4() or "")
    return f"{found[1]}{'S' if found[2] else 'N'}" if found else ""


@lru_cache(maxsize=256)
def coordinate_system(name: str) -> CoordinateSystem:
    """Return the system of this name, such as `EPSG:32612`, or raise `InputError`."""
    from pyproj import CRS
    from pyproj.exceptions import ProjError

    try:
        crs = CRS.from_user_input(int(name) if name.isdecimal() else name)
        if crs.is_geographic or crs.is_projected:
            return CoordinateSystem(crs)
    except (ProjError, ValueError):
        raise InputError(f"{name[:80]!r} is not a coordinate system, as EPSG:32612 is") from None
    raise InputError(f"{name[:80]!r} is neither geographic nor projected")

"""Tests a terrain model against the elevations that the user gives for the server and the devices.

Those may be wrong too. So the model is refused only where the two cannot both be true and a flight
would suffer from it. A lesser difference is named.
"""

from typing import NamedTuple

import numpy as np

from aoi_planner.core.errors import InputError
from aoi_planner.core.options import option
from aoi_planner.formats.terrain.agreement import Comparison, ElevationSource, raster_source
from aoi_planner.model.device import SERVER_ID
from aoi_planner.model.ground import Elevations
from aoi_planner.model.heights import GEOID_M
from aoi_planner.model.site import Site
from aoi_planner.model.terrain_source import RasterFacts

_NAMED_M = 5.0  # A greater offset is named.
_MOST_DEVICES = 60  # So many devices are compared, from the lowest to the highest.
_MAST_M = 50.0  # A column with no greater value may hold heights above the ground.
_NAMED_DEVICES = 3


class Remarks(NamedTuple):
    """Holds what a test has to tell the user."""

    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def check_server(site: Site, model: Elevations, raster: RasterFacts) -> Remarks:
    """Test the model against the server's given elevation, or raise `InputError`.

    That elevation is what floors and ceilings are compared with, so no offset cancels.
    """
    found_m = model.at([site.server])
    if (given_m := site.server_elevation_m) is None or np.isnan(found_m[0]):
        return Remarks()
    ours = raster_source(raster.name, found_m, raster.unit_is_assumed)
    given = ElevationSource(option("server_elevation_m"), np.array([given_m]), "give it in metres")
    comparison = Comparison(given, ours, ["the server"], raster.cell_m)
    if fault := comparison.wrong_unit:
        raise InputError(fault)
    offset_m, figures = comparison.offset_m, comparison.figures(0)
    if abs(offset_m) > GEOID_M + _NAMED_M + raster.cell_m / 3:
        raise InputError(f"{figures}. No datum explains that: correct the one that is wrong")
    if offset_m > _NAMED_M:
        return Remarks(
            warnings=(
                f"{figures}. If that is no datum, but trees or a roof in a surface model, the "
                f"drone flies {offset_m:.0f} m too low: add that to {option('altitude_m')}",
            )
        )
    return Remarks((f"{figures}, which is taken for a datum",) if offset_m < -_NAMED_M else ())


def check_devices(site: Site, model: Elevations, raster: RasterFacts) -> Remarks:
    """Test the model against the elevations in the device file, or raise `InputError`."""
    places = {SERVER_ID: site.server, **site.devices}
    # Many programs write 0 for an elevation that they do not know.
    names = sorted(
        (k for k in places if site.elevations_m.get(k)), key=site.elevations_m.__getitem__
    )
    picks = np.unique(np.linspace(0, len(names) - 1, _MOST_DEVICES).round().astype(int))
    names = [names[k] for k in picks] if names else []
    found_m = model.at([places[name] for name in names])
    names = [name for name, height_m in zip(names, found_m, strict=True) if not np.isnan(height_m)]
    if not names:
        return Remarks()
    listed_m = np.array([site.elevations_m[name] for name in names])
    listed = ElevationSource("the device file", listed_m, "name its column elevation_ft")
    ours = raster_source(raster.name, found_m[~np.isnan(found_m)], raster.unit_is_assumed)
    comparison = Comparison(listed, ours, list(map(repr, names)), raster.cell_m)
    if fault := comparison.wrong_unit:
        raise InputError(fault)
    # One value for all devices, or small ones, may be heights of masts or of a flight.
    may_be_heights = np.ptp(listed_m) == 0 or (listed_m.min() > 0 and listed_m.max() <= _MAST_M)
    if fault := comparison.wrong_shape:
        if may_be_heights:
            return Remarks(warnings=(f"the device file's elevations are not used, as {fault}",))
        raise InputError(
            f"the device file's elevations and {raster.name} disagree: {fault}. Correct the one "
            "that is wrong, or rename the column if it holds something else"
        )
    offset_m, off = comparison.offset_m, np.flatnonzero(comparison.is_off)
    offset = (
        f"{raster.name} lies {abs(offset_m):,.0f} m {'above' if offset_m > 0 else 'below'} the "
        "device file's elevations, which is taken for a datum and cancels"
    )
    warnings = [f"{comparison.figures(k)}: check both" for k in off[:_NAMED_DEVICES]]
    if abs(offset_m) > GEOID_M and not may_be_heights:
        return Remarks(warnings=(*warnings, f"{offset}: check that it is the right raster"))
    return Remarks((offset,) if abs(offset_m) > _NAMED_M else (), tuple(warnings))

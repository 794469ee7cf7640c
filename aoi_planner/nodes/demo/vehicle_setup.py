"""Sets a simulated vehicle up for a site, as an operator sets up a real one."""

import math
from collections.abc import Sequence
from pathlib import Path

from aoi_planner.formats.settings import TerrainSettings
from aoi_planner.sitl.site_setup import SiteSetup


def flags_for(setup: SiteSetup, rasters: Sequence[Path], reading: TerrainSettings) -> list[str]:
    """Return the flags that give `aoi-planner sim` the site's ground, and a return that clears it.

    The site's terrain was read from the `rasters`, with the settings in `reading`.
    """
    values = {
        "--elevation": setup.elevation_m,
        "--return-altitude": setup.return_altitude_m,
        "--terrain-unit": reading.terrain_unit or None,
        "--terrain-crs": reading.terrain_crs or None,
        "--water-level": None if math.isnan(reading.water_level_m) else reading.water_level_m,
    }
    return [
        *(f"--terrain={raster}" for raster in rasters),
        *(f"{flag}={value}" for flag, value in values.items() if value is not None),
    ]

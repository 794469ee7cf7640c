"""Sets a simulated vehicle up for a site, as an operator sets up a real one."""

from collections.abc import Sequence
from pathlib import Path

from aoi_planner.formats.settings import TerrainSettings
from aoi_planner.sitl.site_setup import SiteSetup


def flags_for(setup: SiteSetup, rasters: Sequence[Path], reading: TerrainSettings) -> list[str]:
    """Return the flags that give `aoi-planner sim` the site's ground, and a return that clears it.

    The site's terrain was read from the `rasters`, with the settings in `reading`.
    """
    values = {"--elevation": setup.elevation_m, "--return-altitude": setup.return_altitude_m}
    for name, definition in TerrainSettings.definitions().items():
        value = getattr(reading, name)
        values[definition.flag.split()[0]] = (
            None if str(value) == str(definition.default) else value
        )
    return [
        *(f"--terrain={raster}" for raster in rasters),
        *(f"{flag}={value}" for flag, value in values.items() if value is not None),
    ]

"""Sets a simulated vehicle up for a site, as an operator sets up a real one."""

from collections.abc import Sequence
from pathlib import Path

from aoi_planner.model.site import Site
from aoi_planner.planning.settings import PlanSettings
from aoi_planner.planning.terrain.grid import survey


def flags_for(site: Site, settings: PlanSettings, rasters: Sequence[Path], unit: str) -> list[str]:
    """Return the flags that give `aoi-planner sim` the site's ground, and a return that clears it.

    `rasters` and `unit` are those from which the site's terrain was read.
    """
    if site.terrain is None:
        return []
    highest_m = survey(site, settings).ground.relief_m[1]
    return [
        f"--return-altitude={highest_m + settings.ceiling_m:.0f}",
        *(f"--terrain={raster}" for raster in rasters),
        *([f"--terrain-unit={unit}"] if unit else []),
    ]

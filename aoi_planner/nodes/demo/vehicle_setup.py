"""Sets a simulated vehicle up for a site, as an operator sets up a real one."""

from aoi_planner.model.site import Site
from aoi_planner.planning.settings import PlanSettings
from aoi_planner.planning.terrain.grid import survey


def flags_for(site: Site, settings: PlanSettings) -> list[str]:
    """Return the flags of `aoi-planner sim` with which it passes the preflight check here."""
    if site.terrain is None:
        return []
    highest_m = survey(site, settings).ground.relief_m[1]
    return [f"--return-altitude={highest_m + settings.ceiling_m:.0f}"]

"""Reading a site, planning it and writing the plan, as the `plan` command does."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from aoi_planner.formats.device_file import read_listing, site_of
from aoi_planner.formats.export import export
from aoi_planner.formats.fence_file import fenced
from aoi_planner.formats.files import blaming
from aoi_planner.formats.settings import ReadSettings
from aoi_planner.mavlink.settings import MissionSettings
from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.geodesy import Position
from aoi_planner.patrol.plan import Plan
from aoi_planner.patrol.planning import make_plan
from aoi_planner.patrol.setting import Settings
from aoi_planner.patrol.settings import PlanSettings
from aoi_planner.patrol.site import Site

__all__ = ["Plan", "Position", "Site", "plan_patrol", "read_site", "write_plan"]


def read_site(
    path: str | PathLike[str],
    server: tuple[float, float] | None = None,
    fence: str | PathLike[str] | None = None,
    **options: str,
) -> Site:
    """Read a device file of any supported format.

    Args:
        server: Latitude and longitude, if not the file's entry with the id `server`.
        fence: A file of no-fly zones.
        options: The planner's parameters for reading, such as `crs` or `id_column`.

    Raises:
        InputError: The file cannot be read, or is ambiguous.
    """
    listing = read_listing(Path(path), reading := ReadSettings(**_known(ReadSettings, options)))
    with blaming(path):
        site = site_of(listing, Position(*server) if server else None, "pass server=(LAT, LON)")
    return fenced(site, Path(fence), reading.encoding) if fence else site


def plan_patrol(site: Site, **settings: Any) -> Plan:
    """Plan with the planner's parameters, such as `speed_mps`. Raises `InputError`."""
    return make_plan(site, PlanSettings.given(_known(PlanSettings, settings)))


def write_plan(
    plan: Plan, path: str | PathLike[str], laps: int = MissionSettings.laps
) -> list[Path]:
    """Write in the format that the extension names, and return the files. Raises `InputError`."""
    return export(plan, Path(path), MissionSettings(laps=laps).laps)


def _known(group: type[Settings], values: Mapping[str, Any]) -> dict[str, Any]:
    """None stands for the default."""
    if unknown := sorted(values.keys() - group.definitions().keys()):
        raise InputError(f"{unknown[0]!r} is not one of {', '.join(group.definitions())}")
    return {name: value for name, value in values.items() if value is not None}

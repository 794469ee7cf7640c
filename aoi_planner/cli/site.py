"""Turns the arguments of `plan`, `compare` and `demo` into a site and its planning settings."""

import sys
from argparse import Namespace

from aoi_planner.cli.flags import settings_from
from aoi_planner.core.errors import blaming
from aoi_planner.core.geodesy import parse_position
from aoi_planner.formats.device_file import read_device_list, site_of
from aoi_planner.formats.fence_file import with_zones
from aoi_planner.formats.settings import ZoneSettings
from aoi_planner.formats.terrain_file import with_terrain
from aoi_planner.model.site import Site
from aoi_planner.planning.settings import PlanSettings


def load_site(arguments: Namespace) -> Site:
    """Return the site from the device file, with `--server` and any zones and terrain."""
    with blaming("--server"):
        position = None if arguments.server is None else parse_position(arguments.server)
    settings = settings_from(arguments, ZoneSettings)
    listed = read_device_list(arguments.file, settings)
    with blaming(arguments.file):
        site = site_of(listed, position)
    site = with_terrain(site, arguments.terrain or (), settings)
    return with_zones(site, arguments.fence or (), arguments.boundary or (), settings)


def plan_settings(arguments: Namespace) -> PlanSettings:
    """Return the planning settings. One that is None, or has no flag here, gets its default."""
    values = {name: getattr(arguments, name, None) for name in PlanSettings.definitions()}
    return PlanSettings.given({name: value for name, value in values.items() if value is not None})


def print_notes(site: Site) -> None:
    """Print on standard error what was skipped or guessed when the site's files were read.

    Call this only once the input has proved good, so that an error stays one line.
    """
    for note in site.notes:
        print(f"aoi-planner: {note}", file=sys.stderr)

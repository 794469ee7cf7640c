"""The site that a command was given."""

import sys
from argparse import Namespace

from aoi_planner.cli.flags import settings_from
from aoi_planner.formats.device_file import read_listing, site_of
from aoi_planner.formats.fence_file import fenced
from aoi_planner.formats.files import blaming
from aoi_planner.formats.settings import ReadSettings
from aoi_planner.patrol.geodesy import parse_position
from aoi_planner.patrol.settings import PlanSettings
from aoi_planner.patrol.site import Site


def load_site(arguments: Namespace) -> Site:
    with blaming("--server"):
        position = None if arguments.server is None else parse_position(arguments.server)
    listing = read_listing(arguments.file, settings_from(arguments, ReadSettings))
    with blaming(arguments.file):
        site = site_of(listing, position, "pass --server LAT,LON")
    return fenced(site, arguments.fence, arguments.encoding) if arguments.fence else site


def plan_settings(arguments: Namespace) -> PlanSettings:
    values = {name: getattr(arguments, name, None) for name in PlanSettings.definitions()}
    return PlanSettings.given({name: value for name, value in values.items() if value is not None})


def tell_notes(site: Site) -> None:
    """To be called once the input has proved good, so that an error stays one line."""
    for note in site.notes:
        print(f"aoi-planner: {note}", file=sys.stderr)

"""The site that a command was given."""

from pathlib import Path

from aoi_planner.formats.device_file import read_devices
from aoi_planner.formats.files import blaming
from aoi_planner.patrol.geodesy import parse_position
from aoi_planner.patrol.site import Site, site_of


def load_site(path: Path, server: str | None) -> Site:
    with blaming("--server"):
        position = None if server is None else parse_position(server)
    entries = read_devices(path)
    with blaming(path):
        return site_of(entries, position, "pass --server LAT,LON")

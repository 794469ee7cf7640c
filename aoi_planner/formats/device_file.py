"""The one way in for device files, for the command line and the nodes alike."""

from pathlib import Path

from aoi_planner.formats.device_records import devices_of
from aoi_planner.formats.device_table import table_records
from aoi_planner.formats.device_yaml import yaml_records
from aoi_planner.formats.files import blaming, read_text
from aoi_planner.patrol.site import Devices


def read_devices(path: Path) -> Devices:
    """Every entry of the file, the server's included. What is not named as YAML is a table."""
    records = yaml_records if path.suffix.lower() in (".yaml", ".yml") else table_records
    with blaming(path):
        return devices_of(records(read_text(path.expanduser())))

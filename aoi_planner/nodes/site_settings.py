"""Where the planner's site comes from, and where its state is kept."""

import math
import os
from dataclasses import dataclass
from pathlib import Path

from aoi_planner.formats.files import blaming
from aoi_planner.formats.settings import ReadSettings
from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.geodesy import Position
from aoi_planner.patrol.setting import setting

AUTOMATIC = "auto"


@dataclass(frozen=True)
class SiteSettings(ReadSettings):
    devices_file: str = setting("", "A file of devices, read at start-up")
    fence_file: str = setting("", "No-fly zones in a .plan, GeoJSON or KML file, read at start-up")
    server_latitude: float = setting(
        math.nan, "The server, if not the file's entry with the id 'server'", limits=(-90, 90)
    )
    server_longitude: float = setting(math.nan, "See server_latitude", limits=(-180, 180))
    state_file: str = setting(
        AUTOMATIC,
        "Where device positions are kept: 'auto' is a file for this site under ROS_HOME, "
        "and an empty text keeps none",
    )

    @property
    def server(self) -> Position | None:
        missing = math.isnan(self.server_latitude), math.isnan(self.server_longitude)
        if all(missing):
            return None
        if any(missing):
            raise InputError("set both server_latitude and server_longitude, or neither")
        with blaming("server"):
            return Position(self.server_latitude, self.server_longitude)

    def state_path(self, node_name: str, server: Position) -> Path | None:
        if self.state_file != AUTOMATIC:
            return Path(self.state_file).expanduser() if self.state_file else None
        folder = Path(os.environ.get("ROS_HOME") or "~/.ros").expanduser() / "aoi_planner"
        owner = node_name.strip("/").replace("/", ".")
        return folder / f"{owner}_{server.lat:.3f}_{server.lon:.3f}.json"

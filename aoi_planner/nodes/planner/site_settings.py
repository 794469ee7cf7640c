"""Defines where the planner's site comes from, and where its state is kept."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path

from aoi_planner.core.errors import InputError, blaming
from aoi_planner.core.geodesy import Position
from aoi_planner.core.options import option
from aoi_planner.core.settings import setting
from aoi_planner.formats.device_file import read_device_list, site_of
from aoi_planner.formats.devices.device_list import DeviceList
from aoi_planner.formats.fence_file import paths_in, with_zones
from aoi_planner.formats.order_file import read_order
from aoi_planner.formats.settings import ZoneSettings
from aoi_planner.formats.terrain_file import with_terrain
from aoi_planner.model.site import Site
from aoi_planner.nodes.own_files import AUTOMATIC, chosen_path, path_in_ros_home
from aoi_planner.planning.settings import ZoneFileSettings

FLEET_PARAMETERS = {
    "vehicles": "The drones' names, or how many",
    "vehicle_max_items": "Each drone's max_items",
}
"""The help of the other start-up parameters. They may be lists, so they are no settings."""


@dataclass(frozen=True)
class SiteSettings(ZoneFileSettings, ZoneSettings):
    """Holds the planner's start-up parameters for its files and the position of its server."""

    devices_file: str = setting("", "A file of devices, read at start-up")
    order_file: str = setting("", "An order of ids to fly in place of a search, read at start-up")
    terrain_file: str = setting("", "Rasters of elevations to follow", is_list=True)
    server_latitude: float = setting(
        math.nan, "The server, if not the file's entry with the id 'server'", limits=(-90, 90)
    )
    server_longitude: float = setting(math.nan, "See server_latitude", limits=(-180, 180))
    state_file: str = setting(
        AUTOMATIC,
        "Where device positions are kept: 'auto' is a file for this site under ROS_HOME, "
        "and an empty text keeps none",
    )
    history_file: str = setting(
        AUTOMATIC,
        "Where the ages and the history are kept: 'auto' is a file beside the state file, "
        "and an empty text keeps none",
    )
    history_limit_mb: float = setting(
        1000.0, "The size beyond which the oldest of the history is deleted", limits=(1, 1e7)
    )

    @property
    def server(self) -> Position | None:
        """The server's position from the parameters, or None if neither coordinate is set."""
        missing = math.isnan(self.server_latitude), math.isnan(self.server_longitude)
        if all(missing):
            return None
        if any(missing):
            raise InputError("set both server_latitude and server_longitude, or neither")
        with blaming("server"):
            return Position(self.server_latitude, self.server_longitude)

    def read_site(self) -> Site:
        """Return the site from the device file and the files of zones, which are all optional."""
        return self.with_zones(self.read_devices())

    def read_devices(self, may_be_empty: bool = False) -> Site:
        """Return the site from the device file, the order and the terrain, without zones."""
        listed = DeviceList()
        if self.devices_file:
            listed = read_device_list(Path(self.devices_file), self, may_be_empty)
        site = site_of(listed, self.server)
        if self.order_file:
            site = replace(site, order=read_order(Path(self.order_file), site.devices))
        return with_terrain(site, self.terrain_paths, self)

    @property
    def terrain_paths(self) -> list[Path]:
        """The rasters, or their archives and folders."""
        return paths_in(self.terrain_file)

    @property
    def zone_paths(self) -> list[Path]:
        """All files of zones."""
        return [*paths_in(self.fence_file), *paths_in(self.boundary_file)]

    def with_zones(self, site: Site, written: Collection[Path] = ()) -> Site:
        """Return the site with the zones that the files hold now, which may be none.

        A file without a single byte holds no zone, unless it is among those that were `written`
        before. It is then being written again, or its writer has failed.
        """
        self.refuse_blank_files(written)
        fences = [path for path in paths_in(self.fence_file) if not is_blank(path)]
        return with_zones(site, fences, paths_in(self.boundary_file), self, may_be_empty=True)

    def refuse_blank_files(self, written: Collection[Path]) -> None:
        """Raise `InputError` if a file of no-fly zones is blank, although it was `written` once."""
        for path in paths_in(self.fence_file):
            if is_blank(path) and path in written:
                raise InputError(
                    f"{path} is blank, which lifts no zone: save it with no shapes in it, or take "
                    f"it out of {option('fence_file')}"
                )

    def state_path(self, node_name: str, server: Position) -> Path | None:
        """Return the path of the state file, or None if no state is kept.

        The automatic name holds the node's name and the server's position, so that other nodes and
        other sites get files of their own.
        """
        ending = f"_{server.lat:.3f}_{server.lon:.3f}.json"
        return chosen_path(self.state_file, path_in_ros_home(node_name, ending))

    def history_path(self, state_path: Path | None) -> Path | None:
        """Return the path of the history, or None if none is kept."""
        beside = state_path.parent / f"{state_path.stem}.history.sqlite" if state_path else None
        return chosen_path(self.history_file, beside)


def is_blank(path: Path) -> bool:
    """Return whether the file exists, and has not a single byte."""
    try:
        return path.expanduser().stat().st_size == 0
    except OSError:
        return False

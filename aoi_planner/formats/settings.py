"""Defines the settings with which a user says how to read a device file and files of zones."""

import math
from dataclasses import dataclass

from aoi_planner.core.errors import InputError
from aoi_planner.core.settings import Settings, setting

NUMBERED = "#"
"""The value of `id_column` that numbers the devices from 1 instead of reading their ids."""
ALL_DRY_M = -500.0
"""The value of `water_level_m` that is below all land."""
ZONE_FORMATS = (
    "GeoJSON, ED-269, ED-318, KML, KMZ, GPX, OpenAir, GeoPackage, a shapefile, "
    "or a ground station's fence"
)


@dataclass(frozen=True)
class ReadSettings(Settings):
    """Holds the user's choices for reading a file. An empty one leaves it to the reader."""

    id_column: str = setting(
        "",
        f"The column or property of ids; '{NUMBERED}' numbers the devices",
        flag="--id-column NAME",
    )
    lat_column: str = setting(
        "", "The column of latitude, northing or y, by name or from 1", flag="--lat-column NAME"
    )
    lon_column: str = setting(
        "", "The column of longitude, easting or x, by name or from 1", flag="--lon-column NAME"
    )
    hold_column: str = setting(
        "", "The column of each device's own hold", flag="--hold-column NAME"
    )
    crs: str = setting(
        "", "The coordinate system of the file, such as EPSG:32612", flag="--crs CODE"
    )
    origin: str = setting(
        "", "Where 0,0 is, for a file in metres east and north", flag="--origin LAT,LON"
    )
    encoding: str = setting("", "The file's code page, such as cp1251", flag="--encoding NAME")
    sheet: str = setting(
        "", "The sheet of a workbook, or the layer of a GeoPackage", flag="--sheet NAME"
    )


@dataclass(frozen=True)
class TerrainSettings(Settings):
    """Holds what the user says about the rasters of the terrain, where they do not say it."""

    terrain_unit: str = setting(
        "",
        "The unit of elevation of rasters that declare none, m or ft; metres if their grid is",
        flag="--terrain-unit UNIT",
    )
    terrain_crs: str = setting(
        "", "The coordinate system of rasters that declare none", flag="--terrain-crs CODE"
    )
    water_level_m: float = setting(
        math.nan,
        "The raster's lower ground lies under water of this elevation; -500 if all is dry",
        limits=(ALL_DRY_M, 9000),
        flag="--water-level M",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.terrain_unit not in ("", "m", "ft"):
            raise InputError(f"terrain_unit must be m or ft, not {self.terrain_unit!r}")


@dataclass(frozen=True)
class ZoneSettings(TerrainSettings, ReadSettings):
    """Holds the user's choices for reading files of zones and terrain, too."""

    fence_crs: str = setting(
        "", "The coordinate system of zone files that declare none", flag="--fence-crs CODE"
    )
    ignore_zones: str = setting(
        "",
        "Zones not to obey, parted by commas: informative, conditional, expired, open-line, "
        "or a zone's name",
        flag="--ignore-zones LIST",
        is_list=True,
    )
    server_elevation_m: float = setting(
        math.nan,
        "The ground at the server above the sea, for floors and ceilings that count from there",
        limits=(-500, 9000),
        flag="--server-elevation M",
    )

    @property
    def known_server_elevation_m(self) -> float | None:
        """The elevation that is given for the server, or None."""
        return None if math.isnan(self.server_elevation_m) else self.server_elevation_m

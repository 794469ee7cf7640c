"""Defines the settings with which a user says how to read a device file."""

from dataclasses import dataclass

from aoi_planner.core.settings import Settings, setting

NUMBERED = "#"
"""The value of `id_column` that numbers the devices from 1 instead of reading their ids."""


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
        "", "The column of each device's own hold in seconds", flag="--hold-column NAME"
    )
    crs: str = setting(
        "", "The coordinate system of the file, such as EPSG:32612", flag="--crs CODE"
    )
    origin: str = setting(
        "", "Where 0,0 is, for a file in metres east and north", flag="--origin LAT,LON"
    )
    encoding: str = setting("", "The file's code page, such as cp1251", flag="--encoding NAME")
    sheet: str = setting("", "The sheet of a workbook", flag="--sheet NAME")

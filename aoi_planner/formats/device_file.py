"""Reads a device file of any format, for the command line, the Python API and the nodes alike.

Reading has three steps. `open_source` tells the format from the content, that format's reader
collects the entries as `Records` of text, and `device_list_of` turns those into devices. So all
formats share the same rules for ids, positions and holds.
"""

from dataclasses import replace
from pathlib import Path

from aoi_planner.core.errors import InputError, blaming
from aoi_planner.core.geodesy import Position
from aoi_planner.core.options import option
from aoi_planner.formats.devices.device_list import DeviceList, device_list_of
from aoi_planner.formats.devices.records import Records
from aoi_planner.formats.geo import geojson
from aoi_planner.formats.geo.gis import gis_records
from aoi_planner.formats.geo.gpx import gpx_records
from aoi_planner.formats.geo.kml import kml_records
from aoi_planner.formats.geo.station_xml import station_records
from aoi_planner.formats.missions import wpl
from aoi_planner.formats.missions.qgc_plan import qgc_records
from aoi_planner.formats.settings import ReadSettings
from aoi_planner.formats.source import Kind, Source, open_source
from aoi_planner.formats.tables.lorawan import lorawan_records
from aoi_planner.formats.tables.table import table_records
from aoi_planner.formats.tables.xlsx import xlsx_records
from aoi_planner.formats.tables.yaml_devices import yaml_records
from aoi_planner.model.device import SERVER_ID, Device
from aoi_planner.model.site import Site, looks_swapped


def read_device_list(
    path: Path, settings: ReadSettings | None = None, may_be_empty: bool = False
) -> DeviceList:
    """Return the devices that the file lists, and its server if it has one.

    Raise `InputError` if the file cannot be used. Unless `may_be_empty` is true, that includes a
    file without any position. Each error and note begins with the path.
    """
    settings = settings or ReadSettings()
    with blaming(path):
        source = open_source(path, settings.encoding)
        records = _records(source, settings)
        records.notes[:0] = source.notes
        listed = device_list_of(records, settings)
        if not (listed.devices or listed.server or may_be_empty):
            raise InputError("; ".join(["it lists no positions", *listed.notes])[:400])
    return replace(listed, notes=tuple(f"{path}: {note}" for note in listed.notes))


def site_of(listed: DeviceList, server_position: Position | None) -> Site:
    """Return the site of these devices. A `server_position` overrides the file's own.

    Raise `InputError` if there is no server, or if latitude and longitude look swapped between the
    server and all of the devices.
    """
    server = listed.server
    if server_position:
        hold_s, range_m = (server.hold_s, server.range_m) if server else (None, None)
        server = Device(SERVER_ID, server_position, hold_s, range_m=range_m)
    if server is None and listed.placeless_server:
        raise InputError(
            f"{listed.placeless_server}: the server's position is empty: fill it in, "
            f"or pass {option('server', 'LAT,LON')}"
        )
    if server is None:
        example = ""
        if listed.home:
            example = f" (its home is {listed.home})"
        elif listed.devices:
            example = f" (the first device is at {listed.devices[0].position})"
        advice = (
            f"no server: pass {option('server', 'LAT,LON')}{example}, "
            f"or give an entry the id {SERVER_ID!r}"
        )
        # A note may show that the server's entry is there, but is no point.
        raise InputError("; ".join([advice, *listed.notes]))
    if listed.devices and all(
        looks_swapped(server.position, device.position) for device in listed.devices
    ):
        raise InputError(
            f"the devices are far from the server at {server.position}, and latitude and longitude "
            "look swapped in one of them: the server is LAT,LON; "
            f"see {option('lat_column')} for the file"
        )
    return Site.from_devices(server, listed.devices, listed.notes)


def _records(source: Source, settings: ReadSettings) -> Records:
    """Return the file's entries, as the reader for its format collects them."""
    if source.kind in (Kind.ED269, Kind.OPENAIR):
        raise InputError(f"it holds zones and no devices: pass it as {option('fence_file')}")
    return {
        Kind.STATION_XML: lambda: station_records(source.content),
        Kind.LORAWAN: lambda: lorawan_records(source.content),
        Kind.GIS: lambda: gis_records(source.content, settings),
        Kind.WORKBOOK: lambda: xlsx_records(source.content, settings),
        Kind.KML: lambda: kml_records(source.content),
        Kind.GPX: lambda: gpx_records(source.content),
        Kind.GEOJSON: lambda: geojson.geojson_records(source.content),
        Kind.QGC_PLAN: lambda: qgc_records(source.content),
        Kind.WPL: lambda: wpl.wpl_records(source.content),
        Kind.YAML: lambda: yaml_records(source.content),
        Kind.TABLE: lambda: table_records(source.content, settings),
    }[source.kind]()

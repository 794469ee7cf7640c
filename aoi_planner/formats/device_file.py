"""The one way in for device files: for the command line, the Python API and the nodes."""

from dataclasses import replace
from pathlib import Path

from aoi_planner.formats import geojson, wpl
from aoi_planner.formats.files import blaming
from aoi_planner.formats.gpx import gpx_records
from aoi_planner.formats.kml import kml_records
from aoi_planner.formats.listing import Listing, listing_of
from aoi_planner.formats.qgc_plan import qgc_records
from aoi_planner.formats.records import Records
from aoi_planner.formats.settings import ReadSettings
from aoi_planner.formats.source import Kind, Source, open_source
from aoi_planner.formats.table import table_records
from aoi_planner.formats.xlsx import xlsx_records
from aoi_planner.formats.yaml_devices import yaml_records
from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.geodesy import Position
from aoi_planner.patrol.site import SERVER_ID, Site, looks_swapped


def read_listing(
    path: Path, settings: ReadSettings | None = None, may_be_empty: bool = False
) -> Listing:
    """Every entry of the file, the server's included."""
    settings = settings or ReadSettings()
    with blaming(path):
        source = open_source(path, settings.encoding)
        records = _records(source, settings)
        records.notes[:0] = source.notes
        listing = listing_of(records, settings)
        if not (listing.positions or may_be_empty):
            raise InputError("; ".join(["it lists no positions", *listing.notes])[:400])
    return replace(listing, notes=tuple(f"{path}: {note}" for note in listing.notes))


def site_of(listing: Listing, server: Position | None, remedy: str) -> Site:
    """`server` overrides the file's own. `remedy` says how to give one."""
    devices = {name: place for name, place in listing.positions.items() if name != SERVER_ID}
    server = server or listing.positions.get(SERVER_ID)
    if server is None:
        example = ""
        if listing.home:
            example = f" (its home is {listing.home})"
        elif devices:
            example = f" (the first device is at {next(iter(devices.values()))})"
        raise InputError(f"no server: {remedy}{example}, or give an entry the id {SERVER_ID!r}")
    if devices and all(looks_swapped(server, place) for place in devices.values()):
        raise InputError(
            f"the devices are far from the server at {server}, and latitude and longitude look "
            "swapped in one of them: the server is LAT,LON; see --lat-column for the file"
        )
    return Site(server, devices, listing.holds_s, notes=listing.notes)


def _records(source: Source, settings: ReadSettings) -> Records:
    return {
        Kind.WORKBOOK: lambda: xlsx_records(source.content, settings),
        Kind.KML: lambda: kml_records(source.content),
        Kind.GPX: lambda: gpx_records(source.content),
        Kind.GEOJSON: lambda: geojson.geojson_records(source.content),
        Kind.QGC_PLAN: lambda: qgc_records(source.content),
        Kind.WPL: lambda: wpl.wpl_records(source.content),
        Kind.YAML: lambda: yaml_records(source.content),
        Kind.TABLE: lambda: table_records(source.content, settings),
    }[source.kind]()

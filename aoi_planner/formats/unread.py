"""Recognises common formats that are not read, so that a refusal can say what to export instead."""

import re
from collections.abc import Collection

_FROM_A_GIS = "export it as GeoJSON or GeoPackage"
_FROM_A_RECEIVER = "export it as GPX"
# These are the first bytes of binary formats.
_BY_BYTES = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Office file: save it as .xlsx or CSV",
    b"\x1f\x8b": "compressed with gzip: unpack it first",
    b"7z\xbc\xaf": "a 7-Zip archive: unpack it first",
    b"Rar!\x1a": "a RAR archive: unpack it first",
    b"%PDF-": "a PDF: ask for the table as CSV, or for the map as GeoJSON or KML",
    b"\x89PNG": "a picture: ask for the map as GeoJSON or KML",
    b"\xff\xd8\xff": "a picture: ask for the map as GeoJSON or KML",
    b"II*\x00": "a TIFF raster: ask for the map as GeoJSON or KML",
    b"MM\x00*": "a TIFF raster: ask for the map as GeoJSON or KML",
    b"fgb\x03": f"FlatGeobuf: {_FROM_A_GIS}",
    b"PAR1\x15": "Parquet: export it as CSV or GeoJSON",
    b"\x89HDF": "HDF5 or NetCDF: export it as CSV",
    b"CDF\x01": "NetCDF: export it as CSV",
    b"MsRcf": f"a Garmin database (.gdb): {_FROM_A_RECEIVER}",
    b"AC10": f"an AutoCAD drawing: {_FROM_A_GIS}",
}
# These match the beginning of a text.
_BY_TEXT = {
    r"OziExplorer \w+ File": f"an OziExplorer file: {_FROM_A_RECEIVER}",
    r"Grid\W.*\s+Datum\W": f"a Garmin MapSource or BaseCamp text: {_FROM_A_RECEIVER}",
    r"H +SOFTWARE NAME": f"a Garmin PCX5 file: {_FROM_A_RECEIVER}",
    r"G +WGS 84\s+U +\d": f"a CompeGPS file: {_FROM_A_RECEIVER}",
    r"\$Format(GEO|UTM)": f"a GpsDump file: {_FROM_A_RECEIVER}",
    r"\$(G[PNLA][A-Z]{3}|PMGN\w+),": "a log of NMEA sentences: export its waypoints as GPX",
    r"(?ms).*^(INCLUDE|TYPE|TITLE)=\w.*^(TITLE|BASE|TOPS|POINT)=": (
        "a Tim Newport-Peace airspace file: get it as OpenAir"
    ),
    r"0\s+SECTION\s": f"a DXF drawing: {_FROM_A_GIS}",
    r"(?i)version +\d+\s+charset": f"a MapInfo file: {_FROM_A_GIS}",
    r"(PROJCS|GEOGCS|PROJCRS|GEOGCRS)\[": "the coordinate system of a shapefile: pass the .shp",
}
_BY_XML_ROOT = {
    "osm": "OpenStreetMap XML: export it as GeoJSON",
    "FeatureCollection": f"GML: {_FROM_A_GIS}",
    "AIXMBasicMessage": "AIXM: export it as GeoJSON, KML or OpenAir",
    "AIXM-Snapshot": "AIXM: export it as GeoJSON, KML or OpenAir",
    "OFMX-Snapshot": "OFMX: export it as OpenAir",
    "OPENAIP": "openAIP's XML: export it as OpenAir or GeoJSON",
    "loc": f"a Geocaching .loc file: {_FROM_A_RECEIVER}",
    "TrainingCenterDatabase": f"a Garmin TCX file: {_FROM_A_RECEIVER}",
    "seiscomp": "a SeisComP inventory: export it as StationXML",
    "Workbook": "an Excel 2003 XML workbook: save it as .xlsx or CSV",
    "qgis": "a QGIS project: export its layer as GeoJSON or GeoPackage",
    "html": "a web page: download the file itself, or save its table as CSV",
}
_BY_MEMBER = {
    "content.xml": "an OpenDocument file: save it as .xlsx or CSV",
    "xl/workbook.bin": "a binary Excel workbook: save it as .xlsx or CSV",
    "word/document.xml": "a Word document: save its table as CSV",
    "Index/Document.iwa": "a Numbers document: export it as .xlsx or CSV",
}


def of_bytes(data: bytes, suffix: str) -> str | None:
    """Return what a binary file is and what to do about it, or None if it is not recognised."""
    if suffix in (".dbf", ".shx"):
        return "a part of a shapefile: pass the .shp"
    if data[8:12] == b".FIT":
        return f"a Garmin FIT file: {_FROM_A_RECEIVER}"
    return next((what for mark, what in _BY_BYTES.items() if data.startswith(mark)), None)


def of_text(start: str) -> str | None:
    """Return the same for a text that begins so."""
    if re.match(r"(?i)<!doctype html|<html", start):
        return _BY_XML_ROOT["html"]
    return next((what for mark, what in _BY_TEXT.items() if re.match(mark, start)), None)


def of_xml(root: str) -> str:
    """Return the same for XML with this root element."""
    return _BY_XML_ROOT.get(root, f"XML with the root {root[:40]!r}, not KML, GPX or StationXML")


def of_json(fields: Collection[str]) -> str | None:
    """Return the same for a JSON object with these keys."""
    if "arcs" in fields and "objects" in fields:
        return "TopoJSON: export it as GeoJSON"
    if "features" in fields and ("geometryType" in fields or "spatialReference" in fields):
        return "Esri JSON: export it as GeoJSON, which ArcGIS gives with f=geojson"
    if "elements" in fields and "osm3s" in fields:
        return "OpenStreetMap's JSON: export it as GeoJSON"
    return None


def of_archive(names: Collection[str]) -> str:
    """Return the same for a zip archive with these members."""
    if any(name.endswith(".gdbtable") for name in names):
        return f"an Esri file geodatabase: {_FROM_A_GIS}"
    other = "a zip archive, but neither KMZ, .xlsx nor a shapefile: unpack it first"
    return next((what for name, what in _BY_MEMBER.items() if name in names), other)

"""Opens a user's file and tells its format from its content.

Extensions are often wrong or missing, so they count only where the content leaves doubt: YAML needs
its extension, and a file that is named as JSON is parsed as JSON. Text that is nothing else is
taken for a table. `unread.py` names the common formats that we cannot read.
"""

import re
from enum import Enum, auto
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from aoi_planner.core.errors import InputError, blaming
from aoi_planner.formats import unread
from aoi_planner.formats.files import MAX_FILE_BYTES, read_bytes
from aoi_planner.formats.geo import geojson
from aoi_planner.formats.missions import wpl
from aoi_planner.formats.parsing.archive import MAX_UNPACKED_BYTES, Archive
from aoi_planner.formats.parsing.json_and_xml import parse_json, parse_xml
from aoi_planner.formats.parsing.text import decode
from aoi_planner.formats.tables.lorawan import lorawan_devices
from aoi_planner.formats.zones import ed269, openair

# A GeoPackage and a shapefile begin so. GDAL would open any other format too, and follow its links.
_GIS_MARKS = (b"SQLite format 3\x00", b"\x00\x00\x27\x0a")
_ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")


class Kind(Enum):
    """Names the formats that can be read. `KML` includes KMZ, and `YAML` includes plain JSON."""

    WORKBOOK = auto()
    KML = auto()
    GPX = auto()
    STATION_XML = auto()
    GEOJSON = auto()
    ED269 = auto()
    LORAWAN = auto()
    GIS = auto()
    QGC_PLAN = auto()
    WPL = auto()
    OPENAIR = auto()
    YAML = auto()
    TABLE = auto()


_XML_ROOTS = dict.fromkeys(("kml", "Document", "Folder", "Placemark"), Kind.KML) | {
    "gpx": Kind.GPX,
    "FDSNStationXML": Kind.STATION_XML,
}


class Source(NamedTuple):
    """Holds an opened file: its format, and its content as that format's reader takes it."""

    kind: Kind
    content: Any
    """The bytes of a workbook, parsed XML or JSON, GDAL's path of each GIS file, or text."""
    notes: tuple[str, ...] = ()
    """The notes for the user about a code page that had to be guessed."""


def open_source(path: Path, encoding: str = "", most_bytes: int = MAX_FILE_BYTES) -> Source:
    """Return the file's format and content. An empty `encoding` has the encoding detected."""
    data, suffix = read_bytes(path, most_bytes), path.suffix.lower()
    _refuse(unread.of_bytes(data, suffix))
    if data.startswith(_GIS_MARKS):
        return Source(Kind.GIS, [str(path.expanduser().absolute())])
    if data.startswith(_ZIP_MARKS):
        return _unpacked(path, data, encoding, max(most_bytes, MAX_UNPACKED_BYTES))
    text, note = decode(data, encoding)
    del data
    return _parsed(text, suffix)._replace(notes=(note,) if note else ())


def _refuse(what: str | None) -> None:
    if what:
        raise InputError(f"it is {what}")


def _unpacked(path: Path, data: bytes, encoding: str, most_bytes: int) -> Source:
    """Return a zip archive as a workbook, as GIS files, or as one document of all its KML."""
    archive = Archive(data, most_bytes)
    if "xl/workbook.xml" in archive.names:
        return Source(Kind.WORKBOOK, data)
    if layers := [name for name in archive.names if name.lower().endswith((".shp", ".gpkg"))]:
        if other := next((it for it in layers if not archive.read(it).startswith(_GIS_MARKS)), ""):
            raise InputError(f"its {other!r} is neither a shapefile nor a GeoPackage")
        folder = f"/vsizip/{{{path.expanduser().absolute()}}}"
        return Source(Kind.GIS, [f"{folder}/{name}" for name in layers])
    names = [name for name in archive.names if name.lower().endswith(".kml")]
    if not names:
        _refuse(unread.of_archive(archive.names))
    root, notes = Element("kml"), []
    for name in names:
        with blaming(repr(name)):
            text, note = decode(archive.read(name), encoding)
            root.append(parse_xml(text))
            notes += [note] if note else []
    for parent in root.iter():  # What these links lead to has been read.
        for link in parent.findall("NetworkLink"):
            if (link.findtext(".//href") or "").strip().removeprefix("./") in names:
                parent.remove(link)
    return Source(Kind.KML, root, tuple(notes))


def _parsed(text: str, suffix: str) -> Source:
    """Return the source for a text file, judged by how it begins and by its extension."""
    start = text[:1000].lstrip()
    _refuse(unread.of_text(text[:5000].lstrip()))
    if start.startswith(wpl.MARK):
        return Source(Kind.WPL, text)
    if start.startswith("<"):
        root = parse_xml(text)
        if root.tag not in _XML_ROOTS:
            _refuse(unread.of_xml(root.tag))
        return Source(_XML_ROOTS[root.tag], root)
    if suffix in (".yaml", ".yml"):
        return Source(Kind.YAML, text)
    if re.match(r'\{\s*["}]|\[\s*[{\[\]]', start) or (
        start and suffix in (".json", ".geojson", ".plan")
    ):
        return _json(text)
    return Source(Kind.OPENAIR if openair.is_openair(text) else Kind.TABLE, text)


def _json(text: str) -> Source:
    """Return the source for JSON text. What is nothing else is a plain list of devices."""
    document = geojson.as_one_document(parse_json(text))
    fields = document if isinstance(document, dict) else {}
    if fields.get("fileType") == "Plan":
        return Source(Kind.QGC_PLAN, document)
    if zones := ed269.zones_in(document):
        return Source(Kind.ED269, zones)
    if fields.get("type") in geojson.TYPES:
        return Source(Kind.GEOJSON, document)
    if fields.get("format") == "aoi_planner/plan":
        raise InputError("it is a finished plan: pass it to upload, or plan from its device file")
    _refuse(unread.of_json(fields))
    if devices := lorawan_devices(document):
        return Source(Kind.LORAWAN, devices)
    # The YAML reader takes plain JSON too, except that YAML does not allow tabs as indentation.
    return Source(Kind.YAML, text.replace("\t", " "))

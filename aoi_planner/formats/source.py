"""Opens a user's file and tells its format from its content.

Extensions are often wrong or missing, so they count only where the content leaves doubt: YAML needs
its extension, and a file that is named as JSON is parsed as JSON. Text that is nothing else is
taken for a table. Some common formats that we cannot read are recognised too, so that the message
can say how to convert them.
"""

import re
from enum import Enum, auto
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from aoi_planner.core.errors import InputError, blaming
from aoi_planner.formats.files import read_bytes
from aoi_planner.formats.geo import geojson
from aoi_planner.formats.missions import wpl
from aoi_planner.formats.parsing.archive import Archive
from aoi_planner.formats.parsing.json_and_xml import parse_json, parse_xml
from aoi_planner.formats.parsing.text import decode

# These are the first bytes of formats that we do not read, each with the advice to give.
_REFUSED = {
    b"\xd0\xcf\x11\xe0": "it is an old or password-protected Office file: save it as .xlsx or CSV",
    b"SQLite format": "it is a GeoPackage or another database: export it as GeoJSON",
    b"\x00\x00\x27\x0a": "it is a shapefile: export it as GeoJSON",
    b"\x1f\x8b": "it is compressed with gzip: unpack it first",
}


class Kind(Enum):
    """Names the formats that can be read. `KML` includes KMZ, and `YAML` includes plain JSON."""

    WORKBOOK = auto()
    KML = auto()
    GPX = auto()
    GEOJSON = auto()
    QGC_PLAN = auto()
    WPL = auto()
    YAML = auto()
    TABLE = auto()


class Source(NamedTuple):
    """Holds an opened file: its format, and its content as that format's reader takes it."""

    kind: Kind
    content: Any
    """The bytes of a workbook, the parsed document of KML, GPX, GeoJSON or `.plan`, or text."""
    notes: tuple[str, ...] = ()
    """The notes for the user about a code page that had to be guessed."""


def open_source(path: Path, encoding: str = "") -> Source:
    """Return the file's format and content. An empty `encoding` has the encoding detected."""
    data = read_bytes(path)
    for mark, reason in _REFUSED.items():
        if data.startswith(mark):
            raise InputError(reason)
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):  # A zip archive begins with one of these.
        return _unpacked(data, encoding)
    text, note = decode(data, encoding)
    return _parsed(text, path.suffix.lower())._replace(notes=(note,) if note else ())


def _unpacked(data: bytes, encoding: str) -> Source:
    """Return a zip archive as a workbook, or else as one KML document of all its `.kml` files."""
    archive = Archive(data)
    if "xl/workbook.xml" in archive.names:
        return Source(Kind.WORKBOOK, data)
    names = [name for name in archive.names if name.lower().endswith(".kml")]
    if not names:
        raise InputError(
            "it is a zip archive, but neither KMZ nor .xlsx: save it as one, or as CSV"
        )
    root, notes = Element("kml"), []
    for name in names:
        with blaming(repr(name)):
            text, note = decode(archive.read(name), encoding)
            root.append(parse_xml(text))
            notes += [note] if note else []
    return Source(Kind.KML, root, tuple(notes))


def _parsed(text: str, suffix: str) -> Source:
    """Return the source for a text file, judged by how it begins and by its extension."""
    start = text[:1000].lstrip()
    if start.startswith(wpl.MARK):
        return Source(Kind.WPL, text)
    if start.startswith("<"):
        root = parse_xml(text)
        if root.tag not in ("gpx", "kml", "Document", "Folder", "Placemark"):
            raise InputError(f"it is XML with the root {root.tag[:40]!r}, not KML or GPX")
        return Source(Kind.GPX if root.tag == "gpx" else Kind.KML, root)
    if suffix in (".yaml", ".yml"):
        return Source(Kind.YAML, text)
    if re.match(r'\{\s*["}]|\[\s*[{\[\]]', start) or (
        start and suffix in (".json", ".geojson", ".plan")
    ):
        return _json(text)
    return Source(Kind.TABLE, text)


def _json(text: str) -> Source:
    """Return the source for JSON text: a `.plan`, GeoJSON, or else a plain list of devices."""
    document = parse_json(text)
    fields = document if isinstance(document, dict) else {}
    if fields.get("fileType") == "Plan":
        return Source(Kind.QGC_PLAN, document)
    if fields.get("type") in geojson.TYPES:
        return Source(Kind.GEOJSON, document)
    if fields.get("format") == "aoi_planner/plan":
        raise InputError("it is a finished plan: pass it to upload, or plan from its device file")
    # The YAML reader takes plain JSON too, except that YAML does not allow tabs as indentation.
    return Source(Kind.YAML, text.replace("\t", " "))

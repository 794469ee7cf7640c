"""Opening a user's file, and telling its format from its content."""

import re
from enum import Enum, auto
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from aoi_planner.formats import geojson, wpl
from aoi_planner.formats.archive import Archive
from aoi_planner.formats.files import blaming, read_bytes
from aoi_planner.formats.text import decode
from aoi_planner.formats.trees import parse_json, parse_xml
from aoi_planner.patrol.errors import InputError

_REFUSED = {
    b"\xd0\xcf\x11\xe0": "it is an old or password-protected Office file: save it as .xlsx or CSV",
    b"SQLite format": "it is a GeoPackage or another database: export it as GeoJSON",
    b"\x00\x00\x27\x0a": "it is a shapefile: export it as GeoJSON",
    b"\x1f\x8b": "it is compressed with gzip: unpack it first",
}


class Kind(Enum):
    WORKBOOK = auto()
    KML = auto()
    GPX = auto()
    GEOJSON = auto()
    QGC_PLAN = auto()
    WPL = auto()
    YAML = auto()
    TABLE = auto()


class Source(NamedTuple):
    kind: Kind
    content: Any
    """Bytes, text, or a parsed JSON or XML document."""
    notes: tuple[str, ...] = ()


def open_source(path: Path, encoding: str = "") -> Source:
    data = read_bytes(path.expanduser())
    for mark, reason in _REFUSED.items():
        if data.startswith(mark):
            raise InputError(reason)
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _unpacked(data, encoding)
    text, note = decode(data, encoding)
    return _parsed(text, path.suffix.lower())._replace(notes=(note,) if note else ())


def _unpacked(data: bytes, encoding: str) -> Source:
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
    document = parse_json(text)
    fields = document if isinstance(document, dict) else {}
    if fields.get("fileType") == "Plan":
        return Source(Kind.QGC_PLAN, document)
    if fields.get("type") in geojson.TYPES:
        return Source(Kind.GEOJSON, document)
    if fields.get("format") == "aoi_planner/plan":
        raise InputError("it is a finished plan: pass it to upload, or plan from its device file")
    return Source(Kind.YAML, text.replace("\t", " "))

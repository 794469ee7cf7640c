"""Reads no-fly zones and boundaries from a QGroundControl `.plan`, GeoJSON, KML or KMZ file.

A `.plan` says of each shape whether to stay inside or outside it. In the other formats, each
polygon and each point with a radius is a no-fly zone, unless its properties mark it as a boundary.
Other shapes are skipped and named in a note, so that the user does not rely on a zone that was
never read.
"""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from aoi_planner.core.errors import InputError, blaming
from aoi_planner.core.geodesy import Position
from aoi_planner.formats.devices.coordinates import Reader, position_reader
from aoi_planner.formats.geo import geojson, kml
from aoi_planner.formats.parsing.json_and_xml import member, pair
from aoi_planner.formats.parsing.numbers import number
from aoi_planner.formats.source import Kind, open_source
from aoi_planner.model.site import Site
from aoi_planner.model.zones import Fence, Zone

Ring = Sequence[tuple[str, str]]
"""A sequence of points, each as the text of its x (or longitude) and its y (or latitude)."""

_MAX_POINTS = 50_000
_FAR_M = 100_000  # If all zones are farther than this from the server, a note says so.
# Our own GeoJSON export has features of these kinds beside its zones. They need no note.
_OF_OUR_EXPORTS = ("server", "device", "route")
# These words mark a boundary, either as a property that is true or as a value such as the name.
_BOUNDARY_WORDS = ("boundary", "inclusion")
_TRUE = ("true", "yes", "1")


@dataclass
class _Shapes:
    """Holds the geometry and the properties of one GeoJSON feature or KML placemark."""

    where: str
    fields: Mapping[str, str]
    polygons: Sequence[Sequence[Ring]]
    """The rings of each polygon: first its outline, and then its holes."""
    points: Ring
    has_others: bool
    """Whether it also has geometry that cannot be a zone, such as a line."""


def with_zones(site: Site, path: Path, encoding: str = "") -> Site:
    """Return the site with the file's zones in place of its own, and notes on what was skipped.

    Raise `InputError` if the file cannot be read, has no zone, or has too many corners.
    """
    with blaming(path):
        source, skipped = open_source(path, encoding), list[str]()
        document = source.content
        if source.kind is Kind.QGC_PLAN:
            zones = tuple(_plan_zones(member(document, "geoFence", dict)))
        elif source.kind is Kind.GEOJSON:
            read = position_reader(geojson.declared_crs(document), "")
            zones = _drawn_zones(_geojson_shapes(document), read, site.server, skipped)
        elif source.kind is Kind.KML:
            read = position_reader("", "")
            zones = _drawn_zones(_kml_shapes(document), read, site.server, skipped)
            skipped += ["a link to another file" for _ in document.iter("NetworkLink")]
        else:
            raise InputError("zones are read from a QGroundControl .plan, GeoJSON, KML or KMZ")
        if not zones:
            raise InputError("it holds no polygon and no circle")
        if sum(len(zone.points) for zone in zones) > _MAX_POINTS:
            raise InputError(f"it has more than the limit of {_MAX_POINTS:,} corners")
    notes = list(source.notes)
    if skipped:
        named = ", ".join(skipped[:10]) + (", ..." if len(skipped) > 10 else "")
        notes.append(f"skipped {len(skipped)}, neither polygons nor points with a radius: {named}")
    if min(site.server.distances_m(zone.points).min() - zone.radius_m for zone in zones) > _FAR_M:
        notes.append("every zone is far from the server: are latitude and longitude swapped?")
    return replace(site, zones=zones, notes=(*site.notes, *(f"{path}: {note}" for note in notes)))


def _plan_zones(fence: Mapping[str, Any]) -> Iterator[Zone]:
    """Yield the polygons and circles in the `geoFence` of a `.plan`, which has latitude first."""
    read = position_reader("", "")
    polygons = member(fence, "polygons", list)
    if member(fence, "polygon", list):  # Version 1 of the fence has only a boundary.
        polygons = [{"polygon": fence["polygon"], "inclusion": True}]
    for count, entry in enumerate(polygons, 1):
        with blaming(name := f"polygon {count}"):
            ring = [pair(corner)[::-1] for corner in member(entry, "polygon", list)]
            yield Zone(name, _corners(ring, read), 0.0, _inclusion(entry))
    for count, entry in enumerate(member(fence, "circles", list), 1):
        with blaming(name := f"circle {count}"):
            circle = member(entry, "circle", dict)
            if entry.get("homeCentered") or circle.get("homeCentered"):
                raise InputError("it is centred on wherever home is: give it a centre of its own")
            centre = _corners([pair(circle.get("center"))[::-1]], read)
            yield Zone(
                name, centre, number(member(circle, "radius", str), "radius"), _inclusion(entry)
            )


def _inclusion(entry: Mapping[str, Any]) -> bool:
    """Return whether this shape of a `.plan` is a boundary. The file must say so either way."""
    if not isinstance(entry.get("inclusion"), bool):
        raise InputError("'inclusion' must be true or false")
    return bool(entry["inclusion"])


def _geojson_shapes(document: Any) -> Iterator[_Shapes]:
    for where, fields, geometries in geojson.features(document):
        with blaming(where):
            polygons = [
                [[pair(xy) for xy in _listed(ring)] for ring in _listed(part["coordinates"])]
                for part in geometries
                if part["type"] == "Polygon"
            ]
            points = [pair(part["coordinates"]) for part in geometries if part["type"] == "Point"]
        yield _Shapes(
            where, fields, polygons, points, len(geometries) > len(polygons) + len(points)
        )


def _listed(value: Any) -> list[Any]:
    """Return the value if it is a list, as a polygon and its rings must be, or raise an error."""
    if not isinstance(value, list):
        raise InputError("a polygon's coordinates must be a list of rings")
    return value


def _kml_shapes(root: Any) -> Iterator[_Shapes]:
    """Yield the shapes of each placemark. A ring outside any polygon counts as a polygon too."""
    sides = ("outerBoundaryIs", "innerBoundaryIs")
    for where, fields, placemark in kml.placemarks(root):
        rings = [
            [ring for side in sides for ring in polygon.iterfind(f"{side}/LinearRing")]
            for polygon in placemark.iter("Polygon")
        ]
        taken = {ring for polygon in rings for ring in polygon}
        rings += [[ring] for ring in placemark.iter("LinearRing") if ring not in taken]
        with blaming(where):
            polygons = [[kml.coordinates(ring) for ring in polygon] for polygon in rings]
            points = [xy for point in placemark.iter("Point") for xy in kml.coordinates(point)]
        yield _Shapes(where, fields, polygons, points, placemark.find(".//LineString") is not None)


def _drawn_zones(
    entries: Iterable[_Shapes], read: Reader, server: Position, skipped: list[str]
) -> tuple[Zone, ...]:
    """Return the zones of all entries. Add to `skipped` each entry that is not wholly zones."""
    zones: list[Zone] = []
    for entry in entries:
        fields = {key.strip().lower(): text.strip() for key, text in entry.fields.items()}
        label = unicodedata.normalize("NFC", fields.get("name") or fields.get("id") or "")
        name = re.sub(r"[^\w .,()/#-]", "", label)[:60] or entry.where
        with blaming(entry.where):
            own = list(_zones(name, fields, entry, read, server))
        if (entry.has_others or not own) and fields.get("kind") not in _OF_OUR_EXPORTS:
            skipped.append(name)
        zones += own
    return tuple(zones)


def _zones(
    name: str, fields: Mapping[str, str], entry: _Shapes, read: Reader, server: Position
) -> Iterator[Zone]:
    """Yield the zones of one feature or placemark.

    A hole in a boundary is a no-fly zone. A hole in a no-fly zone cannot be reached, so it is
    ignored, unless the server is in it. Then the hole is a boundary, and replaces the zone around
    it.
    """
    boundary = any(fields.get(mark, "").lower() in _TRUE for mark in _BOUNDARY_WORDS) or any(
        fields.get(key, "").lower() in _BOUNDARY_WORDS
        for key in ("name", "id", "kind", "type", "role")
    )
    if entry.points and (radius_m := _radius_m(fields)) is not None:
        yield from (Zone(name, _corners([xy], read), radius_m, boundary) for xy in entry.points)
    if boundary and len(entry.polygons) > 1:
        raise InputError("a boundary must be one polygon: a drone cannot fly between its parts")
    for outer, *rings in filter(None, entry.polygons):
        holes = [Zone(f"a hole in {name}", _corners(ring, read)) for ring in rings]
        if not boundary and (ours := Fence(holes, server).broken_by(server, server)):
            yield replace(ours, inclusion=True)
        else:
            yield Zone(name, _corners(outer, read), 0.0, boundary)
            if boundary:
                yield from holes


def _radius_m(fields: Mapping[str, str]) -> float | None:
    """Return the radius that the fields give, or None. Refuse one that may not be in metres."""
    given = {re.sub("[^a-z]", "", key): text for key, text in fields.items() if text}
    given = {key: text for key, text in given.items() if key.startswith("radius")}
    radius = given.pop("radiusm", None) or given.pop("radius", None)
    if any(text.lower() not in ("m", "meters", "metres", radius) for text in given.values()):
        raise InputError("give the radius in metres, as radius_m, and in no other way")
    return number(radius, "radius") if radius else None


def _corners(ring: Ring, read: Reader) -> tuple[Position, ...]:
    """Return the ring's positions, without immediate repeats or a last one that closes the ring."""
    corners: list[Position] = []
    for x, y in ring:
        if (corner := read(x, y)) is None:
            raise InputError("a corner is at 0,0")
        if corners[-1:] != [corner]:
            corners.append(corner)
    return tuple(corners[:-1] if len(corners) > 1 and corners[0] == corners[-1] else corners)

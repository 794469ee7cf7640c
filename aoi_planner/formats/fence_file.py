"""No-fly zones and boundaries, from `.plan`, GeoJSON and KML."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from aoi_planner.formats import geojson, kml
from aoi_planner.formats.coordinates import Reader, position_reader
from aoi_planner.formats.files import blaming
from aoi_planner.formats.numbers import number
from aoi_planner.formats.source import Kind, open_source
from aoi_planner.formats.trees import member, pair
from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.geodesy import Position
from aoi_planner.patrol.site import Site
from aoi_planner.patrol.zones import Zone

Ring = Sequence[tuple[str, str]]

_MAX_POINTS = 50_000
_MARKS = ("boundary", "inclusion")
_TRUE = ("true", "yes", "1")


def fenced(site: Site, path: Path) -> Site:
    """The site with the file's zones."""
    with blaming(path):
        source, skipped = open_source(path), list[str]()
        if source.kind is Kind.QGC_PLAN:
            zones = tuple(_plan_zones(member(source.content, "geoFence", dict)))
        elif source.kind is Kind.GEOJSON:
            zones = tuple(_geojson_zones(source.content, skipped))
        elif source.kind is Kind.KML:
            zones = tuple(_kml_zones(source.content, skipped))
        else:
            raise InputError("zones are read from a QGroundControl .plan, GeoJSON, KML or KMZ")
        if not zones:
            raise InputError("it holds no polygon and no circle")
        if sum(len(zone.points) for zone in zones) > _MAX_POINTS:
            raise InputError(f"it has more than the limit of {_MAX_POINTS:,} corners")
    notes = [f"{path}: lines are no zones: {', '.join(skipped)}"] if skipped else []
    return replace(site, zones=zones, notes=(*site.notes, *notes))


def _plan_zones(fence: Mapping[str, Any]) -> Iterator[Zone]:
    read = position_reader("", "")
    polygons = member(fence, "polygons", list)
    if member(fence, "polygon", list):  # Version 1 has only a boundary.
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
    if not isinstance(entry.get("inclusion"), bool):
        raise InputError("'inclusion' must be true or false")
    return bool(entry["inclusion"])


def _geojson_zones(document: Any, skipped: list[str]) -> Iterator[Zone]:
    read = position_reader(geojson.declared_crs(document), "")
    for where, fields, geometries in geojson.features(document):
        with blaming(where):
            shapes = {
                kind: [part["coordinates"] for part in geometries if part["type"] == kind]
                for kind in ("Polygon", "Point", "LineString")
            }
            polygons = [
                [[pair(xy) for xy in _listed(ring)] for ring in _listed(rings)]
                for rings in shapes["Polygon"]
            ]
            yield from _zones(where, fields, polygons, [pair(xy) for xy in shapes["Point"]], read)
            skipped += [where] * (bool(shapes["LineString"]) and fields.get("kind") != "route")


def _listed(value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise InputError("a polygon's coordinates must be a list of rings")
    return value


def _kml_zones(root: Any, skipped: list[str]) -> Iterator[Zone]:
    read = position_reader("", "")
    for where, fields, placemark in kml.placemarks(root):
        with blaming(where):
            polygons = [
                [
                    kml.coordinates(ring)
                    for side in ("outerBoundaryIs", "innerBoundaryIs")
                    for ring in polygon.iterfind(f"{side}/LinearRing")
                ]
                for polygon in placemark.iter("Polygon")
            ]
            lines = [kml.coordinates(line) for line in placemark.iter("LineString")]
            points = [xy for point in placemark.iter("Point") for xy in kml.coordinates(point)]
            yield from _zones(where, fields, polygons, points, read)
            skipped += [repr(fields["name"][:40]) if fields["name"] else where] * bool(lines)


def _zones(
    where: str,
    fields: Mapping[str, str],
    polygons: Sequence[Sequence[Ring]],
    points: Ring,
    read: Reader,
) -> Iterator[Zone]:
    """A hole in a boundary is a no-fly zone. A hole in a no-fly zone cannot be reached anyway."""
    folded = {key.strip().lower(): text.strip() for key, text in fields.items()}
    name = re.sub(r"[^\w .,()/#-]", "", folded.get("name") or folded.get("id") or "")[:60] or where
    boundary = any(folded.get(mark, "").lower() in _TRUE for mark in _MARKS) or any(
        folded.get(key, "").lower() in _MARKS for key in ("name", "id", "kind", "type", "role")
    )
    radius = folded.get("radius_m") or folded.get("radius")
    for point in points if radius else ():
        yield Zone(name, _corners([point], read), number(radius or "", "radius"), boundary)
    if boundary and len(polygons) > 1:
        raise InputError("a boundary must be one polygon: a drone cannot fly between its parts")
    for outer, *holes in filter(None, polygons):
        yield Zone(name, _corners(outer, read), 0.0, boundary)
        for hole in holes if boundary else ():
            yield Zone(f"a hole in {name}", _corners(hole, read))


def _corners(ring: Ring, read: Reader) -> tuple[Position, ...]:
    """Without the repeats that close a ring."""
    corners: list[Position] = []
    for x, y in ring:
        if (corner := read(x, y)) is None:
            raise InputError("a corner is at 0,0")
        corners += [corner] * (corners[-1:] != [corner])
    return tuple(corners[:-1] if len(corners) > 1 and corners[0] == corners[-1] else corners)

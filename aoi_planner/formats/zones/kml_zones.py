"""Reads the features of KML, and of GPX, as zones.

Heights in KML are often only for show, so a no-fly zone has no ceiling. It has a floor only if it
is drawn as a solid with upright faces, all of which float above the ground or the sea. The top of a
boundary that is drawn as a solid is its ceiling, which is the safe reading there.
"""

import html
import re
from collections.abc import Iterator
from contextlib import suppress
from xml.etree.ElementTree import Element

import numpy as np

from aoi_planner.core.arrays import Floats
from aoi_planner.core.errors import InputError
from aoi_planner.formats.geo import kml
from aoi_planner.formats.zones.feature import Feature
from aoi_planner.formats.zones.rings import rows_of

_SIDES = ("outerBoundaryIs", "innerBoundaryIs")
_REFERENCES = {"relativeToGround": "AGL", "absolute": "AMSL"}
_UNREADABLE = {
    "NetworkLink": "it links to another file, which has to be downloaded and passed itself",
    "GroundOverlay": "it is a picture on the map, in which zones cannot be seen",
}


def kml_features(root: Element) -> Iterator[Feature]:
    """Yield a feature for each placemark, and one with a fault for each link and picture."""
    is_ours = re.fullmatch("Patrol [0-9a-f]{8}", root.findtext("Document/name") or "")
    for where, fields, placemark in kml.placemarks(root):
        is_a_stop = placemark.find("Point") is not None and len(fields) == 1
        if is_ours and (is_a_stop or re.fullmatch(r".+, loop \d+", fields["name"])):
            continue
        try:
            yield _feature(where, _described(placemark) | fields, placemark)
        except InputError as error:
            yield Feature(where, fields, fault=str(error))
    placed = {
        element for placemark in root.iter("Placemark") for element in placemark.iter("coordinates")
    }
    if any(element not in placed for element in root.iter("coordinates")):
        yield Feature("stray shape", {}, fault="it is outside every placemark")
    for tag, fault in _UNREADABLE.items():
        for count, element in enumerate(root.iter(tag), 1):
            yield Feature(f"{tag} {count}", {"name": element.findtext("name") or ""}, fault=fault)


def _described(placemark: Element) -> dict[str, str]:
    """Return the properties in a description's table, as ArcGIS writes them, or else its text.

    A description is free text, so it never makes a shape a boundary.
    """
    text = placemark.findtext("description") or ""
    if pairs := re.findall(r"(?is)<t[dh][^<>]*>([^<>]*)</t[dh]>\s*<td[^<>]*>([^<>]*)</td>", text):
        return {
            html.unescape(key).strip(): html.unescape(value).strip(" <>")
            for key, value in pairs
            if not re.search("(?i)boundary|inclusion", key + value)
        }
    return {"description": html.unescape(re.sub("<[^<>]*>", "\n", text))} if text.strip() else {}


def _feature(where: str, fields: dict[str, str], placemark: Element) -> Feature:
    rings = [
        [ring for side in _SIDES for ring in polygon.iterfind(f"{side}/LinearRing")]
        for polygon in placemark.iter("Polygon")
    ]
    if not all(rings) or placemark.find(".//Model") is not None:
        raise InputError("it has a model or a polygon without an outline")
    taken = {ring for polygon in rings for ring in polygon}
    rings += [[ring] for ring in placemark.iter("LinearRing") if ring not in taken]
    solids = [[_rows(ring) for ring in polygon] for polygon in rings]
    lines = [_rows(line)[:, :2] for line in placemark.iter("LineString")]
    lines += [
        rows_of([(coord.text or "").split() for coord in track.iter("coord")])
        for track in placemark.iter("Track")
    ]
    points = [
        rows_of([list(xy)])
        for element in placemark.iter("Point")
        for xy in kml.coordinates(element)
    ]
    if not (lines or points) and (floor := _floor(placemark, [solid[0] for solid in solids])):
        fields = fields | {"floor": floor}
    elif placemark.findtext(".//Polygon/extrude") in ("1", "true") and solids:
        mode = (placemark.findtext(".//Polygon/altitudeMode") or "").strip()
        if (top_m := solids[0][0][:, 2].max(initial=0)) and mode in _REFERENCES:
            fields = {"top": f"{top_m:.1f} m {_REFERENCES[mode]}"} | fields
    return Feature(
        where, fields, [[ring[:, :2] for ring in solid] for solid in solids], lines, points
    )


def _rows(geometry: Element) -> Floats:
    """Return a row of longitude, latitude and altitude for each point."""
    if len(geometry.findall(".//coordinates")) > 1:
        raise InputError("a ring or a line of it has two lists of coordinates")
    tuples = kml.tuples(geometry)
    with suppress(ValueError):  # The usual form need not be read point by point.
        if (rows := np.array(tuples, dtype=float)).ndim == 2 and np.isfinite(rows).all():
            return np.pad(rows, ((0, 0), (0, 3 - rows.shape[1])))
    return np.pad(rows_of(tuples), ((0, 0), (0, 1)))


def _floor(placemark: Element, faces: list[Floats]) -> str:
    """Return the height of the lowest corner of a solid that floats, or else an empty text."""
    polygons = list(placemark.iter("Polygon"))
    modes = {(polygon.findtext("altitudeMode") or "").strip() for polygon in polygons}
    is_extruded = any(
        (element.text or "").strip() in ("1", "true") for element in placemark.iter("extrude")
    )
    has_walls = len(faces) > 2 and any(
        len(np.unique(face[:, :2], axis=0)) == 2 for face in faces[:50]
    )
    if is_extruded or not has_walls or len(modes) != 1 or len(polygons) != len(faces):
        return ""
    lowest_m = min(face[:, 2].min(initial=np.inf) for face in faces)
    reference = _REFERENCES.get(modes.pop())
    return f"{lowest_m:.1f} m {reference}" if reference else ""


def gpx_features(root: Element) -> Iterator[Feature]:
    """Yield a line for each route and track, and a point for each waypoint."""

    def rows(points: Iterator[Element]) -> Floats:
        return rows_of([[point.get("lon", ""), point.get("lat", "")] for point in points])

    for tag in ("wpt", "rte", "trk"):
        for count, element in enumerate(root.iter(tag), 1):
            feature = Feature(f"{tag} {count}", {"name": element.findtext("name") or ""})
            if tag == "wpt":  # Garmin keeps the radius of a waypoint's alarm in metres.
                if radius := element.findtext(".//Proximity"):
                    feature.fields = {**feature.fields, "radius_m": radius}
                feature.points.append(rows(iter([element])))
            else:
                feature.lines.append(rows(element.iter(f"{tag}pt")))
            yield feature

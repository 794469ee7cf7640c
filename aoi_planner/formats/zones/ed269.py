"""Reads the zones of ED-269, the first European format for the geographical zones of drones.

Each zone has a list of volumes, and each volume a polygon or a circle between two heights. The
volume's unit is metres or feet. Programs disagree on whether that holds for a circle's radius too,
so the radius is taken in metres, which gives the larger circle.
"""

from collections.abc import Iterator
from typing import Any

from aoi_planner.core.errors import InputError
from aoi_planner.formats.documents.versioned_json import Json
from aoi_planner.formats.parsing.json_and_xml import member
from aoi_planner.formats.zones.feature import Feature
from aoi_planner.formats.zones.geojson_zones import ends_of, flattened
from aoi_planner.formats.zones.rings import rows_of


def zones_in(document: Any) -> list[Any]:
    """Return the list of zones if the document is ED-269, or else an empty list.

    Publishers keep it under `UASZoneList`, `features` or another key, or give it alone.
    """
    if isinstance(document, list):
        return document if any(map(_is_zone, document)) else []
    if not isinstance(document, dict) or _is_zone(document):
        return [document] if _is_zone(document) else []
    found = [zone for value in document.values() for zone in zones_in(value)]
    # Other features beside the zones are kept, so that they are refused and not passed over.
    features = document.get("features")
    is_mixed = found and isinstance(features, list) and not zones_in(features)
    return [*found, *document["features"]] if is_mixed else found


def _is_zone(entry: Any) -> bool:
    return isinstance(entry, dict) and any(
        isinstance(volume, dict) and "horizontalProjection" in volume for volume in _volumes(entry)
    )


def _volumes(zone: Json) -> list[Any]:
    geometry = zone.get("geometry")
    return geometry if isinstance(geometry, list) else [geometry]


def ed269_features(zones: list[Any]) -> Iterator[Feature]:
    """Yield a feature for each volume of each zone."""
    for count, zone in enumerate(zones, 1):
        where = f"zone {count}"
        if not isinstance(zone, dict):
            raise InputError(f"{where} is not an object")
        fields = flattened(member(zone, "properties", dict) | zone)
        fields["endDateTime"] = ends_of(zone.get("applicability"))
        for volume in _volumes(zone) or [None]:
            try:
                yield _feature(where, fields, volume)
            except InputError as error:
                yield Feature(where, fields, fault=str(error))


def _feature(where: str, fields: dict[str, str], volume: Any) -> Feature:
    shape = member(volume or {}, "horizontalProjection", dict)
    heights = flattened(
        {key: value for key, value in (volume or {}).items() if not isinstance(value, dict)}
    )
    fields, kind = fields | heights, member(shape, "type", str).lower()
    if kind == "circle":
        radius = member(shape, "radius", str) or "0"
        return Feature(
            where, fields | {"radius_m": radius}, points=[rows_of([shape.get("center")])]
        )
    if kind in ("polygon", "multipolygon") and (coordinates := member(shape, "coordinates", list)):
        polygons = [coordinates] if kind == "polygon" else coordinates
        if all(isinstance(rings, list) for rings in polygons):
            return Feature(
                where, fields, [[rows_of(ring) for ring in polygon] for polygon in polygons]
            )
    raise InputError("it has a volume that is neither a polygon nor a circle")

"""Reads the features of GeoJSON, including the European format ED-318, which extends it.

ED-318 gives a geometry a `layer` with its heights, and a point an `extent` that makes it a circle.
Its names are lists of translations. All of these become plain properties here.
"""

import re
from collections.abc import Iterator
from datetime import datetime, timezone
from typing import Any

import numpy as np

from aoi_planner.core.errors import InputError, blaming
from aoi_planner.formats.documents.versioned_json import Json
from aoi_planner.formats.geo import geojson
from aoi_planner.formats.parsing.json_and_xml import member
from aoi_planner.formats.zones.feature import Feature
from aoi_planner.formats.zones.properties import is_past
from aoi_planner.formats.zones.rings import rows_of


def geojson_features(document: Json) -> Iterator[Feature]:
    """Yield each feature, or one for each of its layers if it has several."""
    _check_complete(document)
    for count, entry in enumerate(geojson.entries(document), 1):
        with blaming(where := f"feature {count}"):
            properties = member(entry, "properties", dict)
        fields = flattened(properties)
        if isinstance(entry.get("id"), str):
            fields["feature id"] = entry["id"]
        if ends := ends_of(properties.get("limitedApplicability")):
            fields["endDateTime"] = str(ends)
        try:
            yield from _layers(where, fields, entry.get("geometry"))
        except InputError as error:
            yield Feature(where, fields, fault=str(error))


def outdated_notes(document: Json) -> list[str]:
    """Return a note if the whole file is out of date. That ends none of its zones."""
    parts = (document, document.get("metadata"), document.get("properties"))
    ends = [str(part.get("validTo")) for part in parts if isinstance(part, dict)]
    return [
        f"it was valid until {end[:10]}, and may lack newer zones: download it again"
        for end in ends
        if is_past(end, datetime.now(timezone.utc))
    ]


def _check_complete(document: Json) -> None:
    """Raise `InputError` if the server that sent the document has left features out of it."""
    about = document.get("properties")
    is_cut = any(
        isinstance(part, dict) and part.get("exceededTransferLimit") for part in (document, about)
    )
    totals = (str(document.get(key)) for key in ("numberMatched", "totalFeatures"))
    if is_cut or any(
        total.isdecimal() and int(total[:18]) > len(geojson.entries(document)) for total in totals
    ):
        raise InputError("it says that it holds only some of the zones: download all of them")


def flattened(properties: Json) -> dict[str, str]:
    """Return the properties as texts, with those of an object under both keys joined."""
    fields: dict[str, str] = {}
    for key, value in properties.items():
        if isinstance(value, dict):
            fields |= {
                f"{key} {code}": text for code, text in value.items() if isinstance(text, str)
            }
        if isinstance(value, list):
            value = _translation(value)
        if isinstance(value, str | bool | None):
            fields[key] = str(value).lower() if isinstance(value, bool) else value or ""
    return fields


def ends_of(periods: Any) -> str:
    """Return when each period of a zone ends, parted by bars. One without an end has "never"."""
    periods = periods if isinstance(periods, list) else [periods]
    return "|".join(
        "never"
        if str(period.get("permanent")).upper() == "YES"
        else str(period.get("endDateTime") or "never")
        for period in periods
        if isinstance(period, dict)
    )


def _translation(texts: list[Any]) -> Any:
    """Return the English one of a list of translations, or else the first, or else None."""
    translations = [text for text in texts if isinstance(text, dict) and text.get("text")]
    english = [
        translation for translation in translations if str(translation.get("lang")).startswith("en")
    ]
    return next((translation["text"] for translation in (*english, *translations)), None)


def _layers(where: str, fields: dict[str, str], geometry: Any) -> list[Feature]:
    """Return a feature for each set of heights and radius among the parts of the geometry."""
    layers: dict[str, Feature] = {}
    for part in geojson.parts(geometry or {}):
        own = flattened(member(part, "layer", dict))
        if own and not any(re.search("(?i)uom|unit", key) for key in (*own, *fields)):
            own["uom"] = "m"  # That is the default of ED-318.
        if extent := member(part, "extent", dict):
            if str(extent.get("subType", "Circle")).lower() != "circle" or "radius" not in extent:
                raise InputError("its extent is no circle with a radius")
            own["radius_m"] = member(extent, "radius", str)
        elif "radius" in part:
            own["radius"] = member(part, "radius", str)
        _add(
            layers.setdefault(
                repr(own),
                Feature(where, own | {k: value for k, value in fields.items() if k not in own}),
            ),
            part,
        )
    if not layers:
        raise InputError("it has no geometry")
    return list(layers.values())


def _add(feature: Feature, part: Json) -> None:
    kind, coordinates = part["type"].lower(), part["coordinates"]
    if not len(coordinates):
        raise InputError(f"its {part['type'][:20]} has no coordinates")
    if kind in ("point", "circle"):
        feature.points.append(rows_of([coordinates]))
    elif kind in ("linestring", "linearring"):
        feature.lines.append(rows_of(coordinates))
    elif kind == "polygon":
        rings = [coordinates] if isinstance(coordinates, np.ndarray) else coordinates
        feature.polygons.append([rows_of(ring) for ring in rings])
    else:
        raise InputError(f"{part['type'][:20]!r} is no geometry of GeoJSON")

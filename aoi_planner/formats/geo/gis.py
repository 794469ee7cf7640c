"""Reads GeoPackages and shapefiles, through the optional library pyogrio.

Each layer is turned into a GeoJSON document as `parse_json` would give it, so that devices and
zones are then read by the rules for GeoJSON.
"""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from aoi_planner.core.errors import InputError
from aoi_planner.core.optional import how_to_install, optional_module
from aoi_planner.core.options import option
from aoi_planner.formats.devices import columns
from aoi_planner.formats.devices.coordinates import not_surely_degrees
from aoi_planner.formats.devices.records import Records
from aoi_planner.formats.documents.versioned_json import Json
from aoi_planner.formats.geo.geojson import geojson_records
from aoi_planner.formats.settings import ReadSettings

_DRIVERS = ("GPKG", "ESRI Shapefile", "SQLite")


class Layer(NamedTuple):
    """Holds one layer that has geometry."""

    name: str
    crs: str
    """Its coordinate system, or an empty text if it declares none."""
    document: Json


def layers(paths: Sequence[str], encoding: str) -> list[Layer]:
    """Return the layers of the files at these paths of GDAL, or raise `InputError`."""
    if (pyogrio := optional_module("pyogrio")) is None:
        raise InputError(
            "a GeoPackage or a shapefile needs pyogrio: export the file as GeoJSON, or run "
            + how_to_install("pyogrio")
        )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # GDAL warns of measures and extensions, for instance.
            return [layer for path in paths for layer in _layers(pyogrio, path, encoding)]
    except InputError:
        raise
    except Exception as error:  # pyogrio passes on whatever GDAL and the decoding raise.
        cause = " ".join(str(error).split())[:200]
        raise InputError(f"it is no GeoPackage or shapefile that can be read: {cause}") from None


def gis_records(paths: Sequence[str], settings: ReadSettings) -> Records:
    """Return the records of the layer that is named as the sheet, or of the one with points."""
    found = layers(paths, settings.encoding)
    names = [layer.name for layer in found]
    if settings.sheet:
        if settings.sheet not in names:
            raise InputError(f"it has no layer {settings.sheet!r}, only {columns.listed(names)}")
        found = [found[names.index(settings.sheet)]]
    tables = [(layer, geojson_records(layer.document)) for layer in found]
    tables = [(layer, records) for layer, records in tables if records.rows]
    if len(tables) > 1:
        several = columns.listed([layer.name for layer, _ in tables])
        raise InputError(f"several layers have points ({several}): choose with {option('sheet')}")
    if not tables:
        raise InputError(f"it has no points in its layers: {columns.listed(names)}")
    layer, records = tables[0]
    if not (layer.crs or settings.crs or settings.origin):
        raise not_surely_degrees(f"{layer.name!r}, which declares no coordinate system,")
    records.crs = layer.crs
    return records


def _layers(pyogrio: Any, path: str, encoding: str) -> Iterator[Layer]:
    from shapely import wkb

    for name, shape in pyogrio.list_layers(path):
        if shape is None:
            continue
        if (driver := pyogrio.read_info(path, layer=name)["driver"]) not in _DRIVERS:
            raise InputError(f"it is {driver}: export it as GeoJSON or GeoPackage")
        code_page = encoding if encoding and driver == "ESRI Shapefile" else None
        about, _, shapes, values = pyogrio.raw.read(
            path, layer=name, encoding=code_page, force_2d=True, datetime_as_string=True
        )
        features = [
            {
                "type": "Feature",
                "properties": {
                    key: _text(value[row])
                    for key, value in zip(about["fields"], values, strict=True)
                },
                "geometry": None if data is None else _geometry(wkb.loads(bytes(data))),
            }
            for row, data in enumerate(shapes)
        ]
        crs = "" if "undefined" in (about["crs"] or "undefined").lower()[:40] else about["crs"]
        yield Layer(str(name), crs, {"type": "FeatureCollection", "features": features})


def _text(value: Any) -> str | None:
    """Return a field as text. A column of whole numbers comes as floats if it has a gap."""
    if value is None or isinstance(value, bytes):
        return None
    if isinstance(value, float | np.floating):
        return None if np.isnan(value) else np.format_float_positional(value, trim="-")
    return str(value).lower() if isinstance(value, np.bool_) else str(value)


def _geometry(shape: Any) -> Json:
    if hasattr(shape, "geoms"):
        return {"type": "GeometryCollection", "geometries": list(map(_geometry, shape.geoms))}
    if shape.is_empty:
        coordinates: Any = []
    elif shape.geom_type == "Polygon":
        coordinates = [np.array(ring.coords) for ring in (shape.exterior, *shape.interiors)]
    elif shape.geom_type == "Point":
        coordinates = [_text(shape.x), _text(shape.y)]
    else:
        coordinates = np.array(shape.coords)
    return {"type": shape.geom_type, "coordinates": coordinates}

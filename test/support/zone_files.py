"""Small files of zones, and a site whose first leg crosses their square."""

import json

from aoi_planner import Position, Site
from aoi_planner.formats.fence_file import with_zones
from aoi_planner.formats.settings import ZoneSettings
from support.files import saved

SITE = Site(Position(47, 8), {"a": Position(47, 8.02), "b": Position(47.008, 8.02)})


def ring(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


SQUARE = ring(8.008, 46.998, 8.012, 47.002)
AROUND = ring(7.99, 46.99, 8.03, 47.02)
CENTRE = [8.01, 47.0]


def feature(kind, coordinates, members=None, /, **properties):
    geometry = {"type": kind, "coordinates": coordinates, **(members or {})}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", **members, "features": features})


def read(folder, name, content, site=SITE, as_boundary=False, **options):
    """Returns the site with the zones of a file that has this content."""
    paths = [saved(folder, name, content)]
    files = ([], paths) if as_boundary else (paths, [])
    return with_zones(site, *files, ZoneSettings(**options))


def read_features(folder, *features, **options):
    return read(folder, "zones.geojson", collection(*features), **options)


def corners(zone):
    return {(round(point.lon, 6), round(point.lat, 6)) for point in zone.points}


def corners_of(points):
    return set(map(tuple, points))
